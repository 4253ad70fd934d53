//! What a reader that seeks needs of the decoder.

use super::{State, StreamDecoder, Then};
use crate::Error;
use crate::frame::decode::budget::Budget;
use crate::frame::decode::job::Retention;
use crate::frame::decode::parser::RecordParser;
use crate::frame::format::header::Header;
use crate::frame::format::records::Place;

impl StreamDecoder {
    /// Checks that the frame at `offset` is one to decode, whatever was decoded before it.
    pub fn admit(&self, header: &Header, offset: u64) -> Result<(), Error> {
        self.admit_within(&Budget::new(self.options.limits), header, offset)
    }

    /// Goes on with the frame at `offset`, and drops the first `skip` bytes of content.
    pub fn enter_frame(&mut self, offset: u64, skip: u64) {
        self.restart(RecordParser::new(offset), skip);
    }

    /// The same for the segment at `place` and `offset`, of the [admitted](Self::admit) frame at `start`.
    pub fn enter_segment(&mut self, place: Place, start: u64, offset: u64, skip: u64) {
        self.restart(RecordParser::at_segment(place, start, offset), skip);
        self.content_crc = None;
        self.start_frame(&place.header);
    }

    /// Behaves from now on as at the end of the stream.
    pub fn leave(&mut self) {
        self.restart(RecordParser::new(0), 0);
        self.state = State::Finished;
    }

    /// Whether more output can come.
    pub fn can_go_on(&self) -> bool {
        self.failure.is_none()
            && !matches!(self.state, State::Finished | State::Draining(Then::Fail(_)))
    }

    /// Drops the next `len` bytes of output.
    pub fn skip(&mut self, len: u64) {
        self.skip += i128::from(len);
    }

    /// Makes the next output start `step` bytes further on, or back, if that lies within the plain
    /// bytes at hand. Says whether it does. From now on all of a segment's are kept.
    pub fn move_within_decoded(&mut self, step: i128) -> bool {
        self.retention = Retention::Segment;
        let (delivered, undelivered) = self.latest_plain();
        let is_within =
            (-(delivered.len() as i128)..undelivered.len() as i128).contains(&(self.skip + step));
        let is_sound =
            self.failure.is_none() && !matches!(self.state, State::Draining(Then::Fail(_)));
        if is_within && is_sound {
            self.skip += step;
        }
        is_within && is_sound
    }
}
