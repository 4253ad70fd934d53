//! Compressing text into the file at a path, whichever file that is by then.
//!
//! A call that fails keeps what it was given, and the next one goes on with that.

use std::fs::Metadata;
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::PathBuf;

use super::lock::{Locked, is_same_file};
use super::mend::{Mended, mend};
use crate::{FrameWriter, Options};

/// A frame is one segment, since those share nothing anyway and mending decodes a whole frame. With short
/// segments it has this many bytes.
const MIN_FRAME_LEN: usize = 4 << 20;
/// How far back a line end is sought, so that each frame holds whole lines.
const MAX_LINE_LEN: usize = 64 << 10;

/// What becomes of the frame after some text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Frame {
    Flush,
    End,
}

/// A file, and the length that this writer has left it with.
struct Target {
    locked: Locked,
    len: u64,
}

/// One piece of text on its way. Its compressed bytes are in the writer.
struct Piece {
    len: usize,
    frame: Frame,
    sent: usize,
}

pub(super) struct Appender {
    path: PathBuf,
    options: Options,
    /// `None` from a rotation until there is a new file, or text to make one for.
    target: Option<Target>,
    /// That of the last file.
    metadata: Option<Metadata>,
    writer: FrameWriter<Vec<u8>>,
    /// The content of the open frame that is in the file.
    frame_len: usize,
    /// From `done` on, it has not reached the file.
    pub text: Vec<u8>,
    done: usize,
    piece: Option<Piece>,
}

impl Appender {
    pub fn open(path: PathBuf, options: Options) -> io::Result<(Self, Mended)> {
        let writer = FrameWriter::with_options(Vec::new(), &options);
        let (target, metadata, frame_len, text, done, piece) = Default::default();
        let mut appender =
            Self { path, options, target, metadata, writer, frame_len, text, done, piece };
        appender.attach().map(|mended| (appender, mended))
    }

    /// Opens the file at the path, for a new frame.
    fn attach(&mut self) -> io::Result<Mended> {
        self.detach();
        let (mut locked, mut mended) =
            (Locked::open(&self.path, self.metadata.as_ref())?, Mended::default());
        let mut len = 0;
        if locked.is_regular {
            mended = mend(&locked.file, &self.options)?;
            len = locked.file.seek(SeekFrom::End(0))?;
        }
        self.metadata = Some(locked.file.metadata()?);
        self.target = Some(Target { locked, len });
        Ok(mended)
    }

    fn detach(&mut self) {
        (self.target, self.piece) = (None, None);
        self.start_frame();
    }

    fn start_frame(&mut self) {
        let mut packed = self.writer.reset(Vec::new());
        packed.clear();
        (*self.writer.get_mut(), self.frame_len) = (packed, 0);
    }

    /// Lets go of a file that has been renamed or changed, and takes the one that is at the path now.
    fn follow(&mut self) -> io::Result<()> {
        let at_path = self.path.metadata();
        if let Some(Target { locked, len }) = &self.target {
            let own = locked.file.metadata()?;
            let is_moved = match &at_path {
                Ok(found) => !is_same_file(found, &own),
                // After a change of user or of root, the path may be out of reach. The file still works.
                Err(error) => error.kind() == ErrorKind::NotFound,
            };
            if !locked.is_regular || (own.len() == *len && !is_moved) {
                return Ok(());
            }
            if own.len() == *len {
                // The old file may be on a full disk. Its frame then stays open, as after a crash.
                let _ = self.end_old_frame().and_then(|()| self.sync());
            }
            self.metadata = Some(own);
            self.detach();
        }
        if at_path.is_ok() { self.attach().map(drop) } else { Ok(()) }
    }

    fn end_old_frame(&mut self) -> io::Result<()> {
        self.send()?;
        if self.lacks_end() {
            self.encode(0, Frame::End).and_then(|()| self.send())
        } else {
            Ok(())
        }
    }

    /// A file without any frame would be an error to readers.
    fn lacks_end(&self) -> bool {
        self.frame_len > 0 || self.target.as_ref().is_some_and(|target| target.len == 0)
    }

    /// Writes all its text to the file.
    pub fn write_out(&mut self, frame: Frame) -> io::Result<()> {
        loop {
            self.follow()?;
            let rest = &self.text[self.done..];
            if self.piece.is_none()
                && rest.is_empty()
                && (frame == Frame::Flush || !self.lacks_end())
            {
                self.text.clear();
                self.done = 0;
                return Ok(());
            }
            if self.target.is_none() {
                self.attach()?;
            }
            if self.piece.is_none() {
                let (len, frame) = self.next_piece(frame);
                self.encode(len, frame)?;
            }
            self.send()?;
        }
    }

    fn next_piece(&self, frame: Frame) -> (usize, Frame) {
        let room = self.options.segment_len().max(MIN_FRAME_LEN) - self.frame_len;
        let rest = &self.text[self.done..];
        if rest.len() < room {
            return (rest.len(), frame);
        }
        let back = rest[..room].iter().rev().take(MAX_LINE_LEN).position(|&byte| byte == b'\n');
        // Text that has no line end within so little room starts with the next frame.
        (room - back.unwrap_or(if room <= MAX_LINE_LEN { room } else { 0 }), Frame::End)
    }

    fn encode(&mut self, len: usize, frame: Frame) -> io::Result<()> {
        let (writer, text) = (&mut self.writer, &self.text[self.done..][..len]);
        let outcome = writer.write_all(text).and_then(|()| match frame {
            Frame::Flush => writer.flush(),
            Frame::End => writer.try_finish(),
        });
        self.piece = Some(Piece { len, frame, sent: 0 });
        // The encoder cannot go on, so the next call mends the file and starts anew.
        outcome.inspect_err(|_| self.detach())
    }

    /// Writes the piece to the file, unless that has been emptied meanwhile.
    fn send(&mut self) -> io::Result<()> {
        let (Some(Target { locked, len }), Some(piece)) = (&mut self.target, &mut self.piece)
        else {
            return Ok(());
        };
        while let packed @ [_, ..] = &self.writer.get_ref()[piece.sent..] {
            let written = match locked.file.write(packed) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                outcome => outcome?,
            };
            if locked.is_regular
                && let start = locked.file.stream_position()?.saturating_sub(written as u64)
                && start != *len
            {
                // These bytes lack the start of their frame, and would make the file unreadable.
                locked.file.set_len(start.min(locked.file.metadata()?.len()))?;
                self.detach();
                return Ok(());
            }
            (piece.sent, *len) = (piece.sent + written, *len + written as u64);
        }
        (self.done, self.frame_len) = (self.done + piece.len, self.frame_len + piece.len);
        self.writer.get_mut().clear();
        if self.piece.take().is_some_and(|piece| piece.frame == Frame::End) {
            self.start_frame();
        }
        Ok(())
    }

    /// Waits until the file and its name are on the disk.
    pub fn sync(&self) -> io::Result<()> {
        let Some(Target { locked, .. }) =
            self.target.as_ref().filter(|target| target.locked.is_regular)
        else {
            return Ok(());
        };
        locked.file.sync_data()?;
        // Not every folder can be opened or synced. Journals commit a name with its file.
        let _ = self.path.parent().map(|folder| std::fs::File::open(folder)?.sync_all());
        Ok(())
    }
}
