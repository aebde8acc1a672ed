"""Checks that the JSON schema accepts every case of the project, and refuses a misspelt key."""

import argparse
import json
import subprocess
import tomllib
from pathlib import Path

from jsonschema import Draft7Validator

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    schema = json.loads(subprocess.check_output([parser.parse_args().binary, "schema"]))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    files = [*ROOT.glob("cases/*.toml"), *ROOT.glob("meshes/*.toml")]
    for file in files:
        case = tomllib.loads(file.read_text())
        validator.validate(case)
        case["time"]["ned"] = 1
        if validator.is_valid(case):
            raise SystemExit(f"FAILED: a misspelt key passes in {file}")
    print(f"the schema holds for {len(files)} cases")


if __name__ == "__main__":
    main()
