//! `lzkitcat` is `lzkit -dcf`, for programs that take the name of a command and no flags.

use std::env;
use std::io::{self, Write};
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let name = format!("lzkit{}", env::consts::EXE_SUFFIX);
    let beside = env::current_exe().map(|own| own.with_file_name(&name));
    let mut command =
        Command::new(beside.ok().filter(|path| path.is_file()).unwrap_or(name.into()));
    command.arg("-dcf").args(env::args_os().skip(1));
    #[cfg(unix)]
    let error = std::os::unix::process::CommandExt::exec(&mut command);
    #[cfg(not(unix))]
    let error = match command.status() {
        Ok(status) => return ExitCode::from(status.code().map_or(1, |code| code as u8)),
        Err(error) => error,
    };
    let _ = writeln!(io::stderr(), "lzkitcat: cannot run lzkit: {error}");
    ExitCode::FAILURE
}
