fn main() -> std::process::ExitCode {
    liftmus::cli::main()
}
