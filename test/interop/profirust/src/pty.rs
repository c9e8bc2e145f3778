//! A PHY on a pseudo-terminal, which profirust's own serial PHY refuses.

use profirust::time::Instant;
use std::fs::{File, OpenOptions};
use std::io::{ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;

pub struct PtyPhy {
    file: File,
    received: Vec<u8>,
}

impl PtyPhy {
    pub fn open(path: &str) -> Self {
        let file = OpenOptions::new()
            .read(true)
            .write(true)
            .custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK)
            .open(path)
            .unwrap_or_else(|error| panic!("cannot open {path}: {error}"));
        // SAFETY: the descriptor is open, and termios is plain data that tcgetattr fills.
        unsafe {
            let mut settings: libc::termios = std::mem::zeroed();
            assert_eq!(libc::tcgetattr(file.as_raw_fd(), &mut settings), 0, "{path} is no terminal");
            libc::cfmakeraw(&mut settings);
            libc::tcsetattr(file.as_raw_fd(), libc::TCSANOW, &settings);
            // A wire does not keep what was sent before a station was switched on.
            libc::tcflush(file.as_raw_fd(), libc::TCIFLUSH);
        }
        Self { file, received: Vec::new() }
    }

    /// Sleeps until a byte arrives, for a millisecond at most.
    pub fn wait(&self) {
        let mut watched = libc::pollfd { fd: self.file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: one valid pollfd is passed, with a count of one.
        unsafe { libc::poll(&mut watched, 1, 1) };
    }
}

impl profirust::phy::ProfibusPhy for PtyPhy {
    fn poll_transmission(&mut self, _now: Instant) -> bool {
        false
    }

    fn transmit_data<F, R>(&mut self, _now: Instant, fill: F) -> R
    where
        F: FnOnce(&mut [u8]) -> (usize, R),
    {
        let mut frame = [0; 256];
        let (length, result) = fill(&mut frame);
        if length > 0 {
            self.received.clear();
            // A full buffer means that nobody reads the other end, and the frame is lost as on an empty wire.
            if let Err(error) = self.file.write_all(&frame[..length]) {
                assert_eq!(error.kind(), ErrorKind::WouldBlock, "cannot write: {error}");
            }
        }
        result
    }

    fn receive_data<F, R>(&mut self, _now: Instant, take: F) -> R
    where
        F: FnOnce(&[u8]) -> (usize, R),
    {
        let mut chunk = [0; 512];
        match self.file.read(&mut chunk) {
            Ok(0) => panic!("the pseudo-terminal was closed"),
            Ok(length) => self.received.extend_from_slice(&chunk[..length]),
            Err(error) => assert_eq!(error.kind(), ErrorKind::WouldBlock, "cannot read: {error}"),
        }
        let (taken, result) = take(&self.received);
        self.received.drain(..taken);
        result
    }
}
