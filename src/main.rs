//! The `pianola` program.

fn main() -> std::process::ExitCode {
    pianola::run()
}
