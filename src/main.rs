fn main() -> std::process::ExitCode {
    eddyline::main()
}
