//! The adapters over `std::io`.

use std::io::{self, BufRead, IoSlice, Read, Seek, SeekFrom, Write};
use std::task::{Poll, Waker};

use super::endpoint::{Endpoint, Seekable, Sink, Source};
use super::{Duplex, Reader, Writer};
use crate::{FrameDecoder, Transform};

struct Blocking<'a, I>(&'a mut I);

impl<I> Endpoint for Blocking<'_, I> {
    fn waker(&self) -> Option<&Waker> {
        None
    }
}

impl<W: Write> Sink for Blocking<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Poll::Ready(self.0.write(bytes))
    }

    fn flush(&mut self) -> Poll<io::Result<()>> {
        Poll::Ready(self.0.flush())
    }

    fn close(&mut self) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

impl<R: Read> Source for Blocking<'_, R> {
    fn read(&mut self, room: &mut [u8]) -> Poll<io::Result<usize>> {
        Poll::Ready(self.0.read(room))
    }
}

impl<R: Read + Seek> Seekable for Blocking<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> Poll<io::Result<u64>> {
        Poll::Ready(self.0.seek(to))
    }
}

fn done<T>(poll: Poll<T>) -> T {
    match poll {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => unreachable!("without a waker nothing is pending"),
    }
}

/// The methods of `Write` for an adapter whose writing half is the field `$state`.
macro_rules! write_methods {
    ($state:ident) => {
        #[inline]
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            done(self.$state.write(&mut Blocking(&mut self.inner), bytes))
        }

        fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
            done(self.$state.write_vectored(&mut Blocking(&mut self.inner), slices))
        }

        fn flush(&mut self) -> io::Result<()> {
            done(self.$state.flush(&mut Blocking(&mut self.inner)))
        }
    };
}

impl<W: Write, T: Transform> Write for Writer<W, T> {
    write_methods!(state);
}

impl<S: Write> Write for Duplex<S> {
    write_methods!(writing);
}

impl<S: Write> Duplex<S> {
    /// Ends the writing half, flushes the inner stream and gives it back.
    pub fn finish(mut self) -> io::Result<S> {
        self.try_finish()?;
        Ok(self.inner)
    }

    /// Ends the writing half, and leaves the other readable. It does not shut a socket down, which
    /// a peer that reads [all frames](crate::Frames::All) waits for.
    pub fn try_finish(&mut self) -> io::Result<()> {
        done(self.writing.close(&mut Blocking(&mut self.inner)))
    }
}

impl<S: Read> Read for Duplex<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        done(self.reading.read(&mut Blocking(&mut self.inner), out))
    }
}

impl<S: Read> BufRead for Duplex<S> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        done(self.reading.fill(&mut Blocking(&mut self.inner)))
    }

    fn consume(&mut self, len: usize) {
        self.reading.consume(len);
    }
}

impl<W: Write, T: Transform> Writer<W, T> {
    /// Ends the stream, flushes the inner writer and gives it back.
    ///
    /// # Errors
    ///
    /// Those of the inner writer; and if this writer decompresses, incomplete or damaged input.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.inner)
    }

    /// [`finish`](Self::finish) that keeps the writer: to try again after an error, to read the
    /// totals, or to [`reset`](Self::reset) it.
    pub fn try_finish(&mut self) -> io::Result<()> {
        done(self.state.close(&mut Blocking(&mut self.inner)))
    }

    /// Makes a writer that finishes when it is dropped, for use as `Box<dyn Write>`.
    pub fn auto_finish(self) -> AutoFinish<W, T> {
        AutoFinish { writer: self, has_failed: false }
    }
}

/// A [`Writer`] that finishes on drop, where errors go unreported.
///
/// It does not finish during a panic or after a failed write or flush: the stream would then look
/// complete although it is not.
///
/// ```
/// use std::io::Write;
///
/// let mut frame = Vec::new();
/// let mut log: Box<dyn Write> = Box::new(lzkit::FrameWriter::new(&mut frame).auto_finish());
/// log.write_all(b"the last line")?;
/// drop(log);
/// assert_eq!(lzkit::decompress(&frame)?, b"the last line");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct AutoFinish<W: Write, T: Transform> {
    writer: Writer<W, T>,
    has_failed: bool,
}

impl<W: Write, T: Transform> AutoFinish<W, T> {
    /// The adapter inside.
    pub fn get_ref(&self) -> &Writer<W, T> {
        &self.writer
    }

    fn watch<R>(&mut self, outcome: io::Result<R>) -> io::Result<R> {
        outcome.inspect_err(|_| self.has_failed = true)
    }
}

impl<W: Write, T: Transform> Write for AutoFinish<W, T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let outcome = self.writer.write(bytes);
        self.watch(outcome)
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        let outcome = self.writer.write_vectored(slices);
        self.watch(outcome)
    }

    fn flush(&mut self) -> io::Result<()> {
        let outcome = self.writer.flush();
        self.watch(outcome)
    }
}

impl<W: Write, T: Transform> Drop for AutoFinish<W, T> {
    fn drop(&mut self) {
        if !self.has_failed && !std::thread::panicking() {
            let _ = self.writer.try_finish();
        }
    }
}

impl<R: Read, T: Transform> Read for Reader<R, T> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        done(self.state.read(&mut Blocking(&mut self.inner), out))
    }
}

impl<R: Read, T: Transform> BufRead for Reader<R, T> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        done(self.state.fill(&mut Blocking(&mut self.inner)))
    }

    fn consume(&mut self, len: usize) {
        self.state.consume(len);
    }
}

impl<R: Read, T: Transform> Reader<R, T> {
    /// Consumes and verifies the end of a stream whose content has all been read, and gives the
    /// inner reader back. Unless the decoder is set to a [single frame](crate::Frames::Single),
    /// this waits for the end of the input.
    ///
    /// After a single frame, it drops what it has [read beyond](Self::unread) that. To keep those
    /// bytes, use [`try_finish`](Self::try_finish) and [`into_parts`](Self::into_parts), or a
    /// [`OneFrameReader`](crate::OneFrameReader).
    ///
    /// # Errors
    ///
    /// Those of a read, and `InvalidInput` if content is left.
    pub fn finish(mut self) -> io::Result<R> {
        self.try_finish()?;
        Ok(self.inner)
    }

    /// [`finish`](Self::finish) that keeps the reader, and with it [`unread`](Self::unread).
    pub fn try_finish(&mut self) -> io::Result<()> {
        done(self.state.finish(&mut Blocking(&mut self.inner)))
    }

    /// Reads and drops whatever content is left, and so verifies the stream to its end. Call it after
    /// a consumer that points early, as the `tar` crate does.
    pub fn skip_to_end(&mut self) -> io::Result<()> {
        done(self.state.skip_to_end(&mut Blocking(&mut self.inner)))
    }
}

/// Positions count bytes of content, over all frames. The stream starts where the inner reader
/// stood when this adapter got it.
///
/// A seek reads the index, or without one walks the block headers as far as it has to. A read then
/// decodes from the start of its segment, and verifies every block on the way. The checksum over
/// the whole content cannot be verified for a frame that is entered after its first segment.
///
/// In a stream that is cut, damaged or still being written, a seek works up to the fault, and past
/// it where an index allows. A seek also clears the error of an earlier read. `SeekFrom::End` fails
/// unless the end can be found; [`known_len`](Reader::known_len) then says how far there is content.
///
/// A seek that fails or is given up leaves the position where it was. If it was given up while the
/// inner reader was away, a read that needs that reader fails until the next seek, which may be
/// `SeekFrom::Current(0)`.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let frame = lzkit::compress(b"skip this, read that", &lzkit::Options::default().seekable());
/// let mut reader = lzkit::FrameReader::new(Cursor::new(frame));
/// reader.seek(SeekFrom::End(-9))?;
/// assert_eq!(std::io::read_to_string(reader)?, "read that");
/// # Ok::<(), std::io::Error>(())
/// ```
impl<R: Read + Seek, C> Seek for Reader<R, FrameDecoder<C>> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        done(self.state.seek(&mut Blocking(&mut self.inner), to))
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.state.position())
    }
}
