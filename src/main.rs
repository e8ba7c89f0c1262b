fn main() -> std::process::ExitCode {
    icl::main()
}
