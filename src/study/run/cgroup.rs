//! The memory limit that Linux's control groups set for this process, as those of Slurm, systemd and containers do.
//!
//! `sysinfo` reads only the root group. A job's limit is on the process's own group, or on one of its ancestors.

use std::fs;
use std::path::Path;

/// Where a version of control groups keeps its figures.
struct CgroupVersion {
    /// Within `/sys/fs/cgroup`.
    mount: &'static str,
    limit_file: &'static str,
    /// The line of `memory.stat` with the anonymous memory. The file cache does not count, since it would be given up.
    used_key: &'static str,
}

const VERSION_1: CgroupVersion =
    CgroupVersion { mount: "memory", limit_file: "memory.limit_in_bytes", used_key: "total_rss" };
const VERSION_2: CgroupVersion = CgroupVersion { mount: "", limit_file: "memory.max", used_key: "anon" };

/// The bytes that are left under the tightest limit, if there is one. `root` is the root of the file system.
pub fn free_memory(root: &Path) -> Option<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let of_hierarchy = |line: &str| {
        // A line is `ID:CONTROLLERS:PATH`, and version 2 lists no controllers.
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let version = match controllers {
            "" => VERSION_2,
            _ if controllers.split(',').any(|name| name == "memory") => VERSION_1,
            _ => return None,
        };
        // A container may see only its own group, at the top of the mount. Groups that it cannot see are passed over.
        let mount = root.join("sys/fs/cgroup").join(version.mount);
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(|group| version.free_in(&mount.join(group)))
            .min()
    };
    groups.lines().filter_map(of_hierarchy).min()
}

impl CgroupVersion {
    fn free_in(&self, group: &Path) -> Option<u64> {
        let limit: u64 = fs::read_to_string(group.join(self.limit_file)).ok()?.trim().parse().ok()?;
        let figures = fs::read_to_string(group.join("memory.stat")).unwrap_or_default();
        let used = figures.lines().find_map(|line| line.strip_prefix(self.used_key)?.strip_prefix(' ')?.parse().ok());
        Some(limit.saturating_sub(used.unwrap_or(0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn free(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let files = files.iter().map(|&(name, text)| (format!("sys/fs/cgroup/{name}"), text));
        for (name, text) in files.chain([("proc/self/cgroup".to_owned(), groups)]) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
        }
        free_memory(root.path())
    }

    #[test]
    fn the_tightest_ancestor_sets_the_limit() {
        let files = [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_7/memory.stat", "anon_thp 8\nanon 500\nfile 3000\n"),
            ("slurm/job_7/step_0/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "10\n"),
        ];
        assert_eq!(free("0::/slurm/job_7/step_0\n", &files), Some(3500));
        assert_eq!(free("0::/user.slice\n", &files), None);
    }

    #[test]
    fn version_1_is_read_within_a_container_too() {
        let files = [("memory/memory.limit_in_bytes", "2000\n"), ("memory/memory.stat", "rss 1\ntotal_rss 2500\n")];
        assert_eq!(free("5:cpu,cpuacct:/a\n4:memory:/docker/1f\n0::/\n", &files), Some(0));
        assert_eq!(free("5:cpu,cpuacct:/\n", &files), None);
    }
}
