"""Runs a program on a terminal of 80 columns, types lines at its prompts, and prints what it showed.

Usage: terminal.py PROGRAM [ARGUMENT...] < LINES
"""

import fcntl
import os
import pty
import signal
import struct
import sys
import termios

# rustyline turns on bracketed paste each time that it is ready for a line.
READY = b"\x1b[?2004h"


def read_to_prompt(terminal: int) -> bytes:
    shown = b""
    while READY not in shown:
        try:
            piece = os.read(terminal, 1 << 16)
        except OSError:  # On Linux, this is how the program's end shows.
            break
        if not piece:
            break
        shown += piece
    return shown


def main() -> int:
    lines = sys.stdin.read().splitlines()
    child, terminal = pty.fork()
    if child == 0:
        fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        os.execve(sys.argv[1], sys.argv[1:], {**os.environ, "TERM": "xterm"})
    signal.alarm(120)
    shown = read_to_prompt(terminal)
    for line in lines:
        os.write(terminal, f"{line}\r".encode())
        shown += read_to_prompt(terminal)
    sys.stdout.buffer.write(shown.replace(b"\r\n", b"\n"))
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


if __name__ == "__main__":
    sys.exit(main())
