//! A transform with its settings. Nothing here is unsafe.

use std::ffi::{CString, c_int};

use library::{Dictionary, Error, Intent, Progress, Status, Transform};

use crate::codes::{self, Code, Failure};

/// Those of one direction. Only the directions that are used are linked.
pub trait Settings: Send {
    fn set(&mut self, setting: c_int, value: u64) -> Result<(), Failure>;

    fn add_dictionary(&mut self, dictionary: Dictionary);

    fn transform(&self) -> Result<Box<dyn Transform + Send>, Error>;
}

#[cfg(feature = "encoder")]
#[derive(Default)]
pub struct Encoding {
    level: Option<u32>,
    dictionary: Option<Dictionary>,
}

#[cfg(feature = "encoder")]
impl Settings for Encoding {
    fn set(&mut self, setting: c_int, value: u64) -> Result<(), Failure> {
        if setting != codes::LEVEL {
            return Err(Code::Setting.because("the only setting of an encoder is the level"));
        }
        let level = value.try_into().unwrap_or(u32::MAX);
        library::Options::default().level(level)?;
        self.level = Some(level);
        Ok(())
    }

    fn add_dictionary(&mut self, dictionary: Dictionary) {
        self.dictionary = Some(dictionary);
    }

    fn transform(&self) -> Result<Box<dyn Transform + Send>, Error> {
        /// From here on, the command implies `--long`.
        const FIRST_LONG_LEVEL: u32 = 7;
        let mut options = self
            .level
            .into_iter()
            .try_fold(library::Options::default(), library::Options::level)?;
        if self.level >= Some(FIRST_LONG_LEVEL) {
            options = options.long_range();
        }
        let options = self.dictionary.iter().try_fold(options, library::Options::dictionary)?;
        Ok(Box::new(library::FrameEncoder::new(options)))
    }
}

#[cfg(feature = "decoder")]
#[derive(Default)]
pub struct Decoding {
    limits: library::Limits,
    options: library::DecodeOptions,
}

#[cfg(feature = "decoder")]
impl Settings for Decoding {
    fn set(&mut self, setting: c_int, value: u64) -> Result<(), Failure> {
        self.limits = match setting {
            codes::MAX_OUTPUT => self.limits.output(value),
            codes::MAX_MEMORY => self.limits.memory(value),
            _ => return Err(Code::Setting.because("the only settings of a decoder are its limits")),
        };
        Ok(())
    }

    fn add_dictionary(&mut self, dictionary: Dictionary) {
        self.options = std::mem::take(&mut self.options).dictionary(&dictionary);
    }

    fn transform(&self) -> Result<Box<dyn Transform + Send>, Error> {
        Ok(Box::new(library::FrameDecoder::new(self.options.clone().limits(self.limits))))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Fresh,
    Running,
    Finished,
}

/// `lzkit_stream`.
pub struct Stream {
    settings: Box<dyn Settings>,
    /// Made by the first data after a change of the settings.
    transform: Option<Box<dyn Transform + Send>>,
    stage: Stage,
    pub(crate) message: CString,
}

impl Stream {
    pub(crate) fn new(settings: impl Settings + 'static) -> Self {
        Self {
            settings: Box::new(settings),
            transform: None,
            stage: Stage::Fresh,
            message: CString::default(),
        }
    }

    fn change(&mut self) -> Result<&mut dyn Settings, Failure> {
        if self.stage != Stage::Fresh {
            return Err(
                Code::Usage.because("settings can change only before any data, or after a reset")
            );
        }
        self.transform = None;
        Ok(&mut *self.settings)
    }

    pub(crate) fn set(&mut self, setting: c_int, value: u64) -> Result<(), Failure> {
        self.change()?.set(setting, value)
    }

    pub(crate) fn add_dictionary(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let (settings, mut copy) = (self.change()?, Vec::new());
        // One byte too many is enough to have it refused.
        let bytes = &bytes[..bytes.len().min(Dictionary::MAX_LEN + 1)];
        copy.try_reserve_exact(bytes.len())
            .map_err(|_| Error::OutOfMemory { requested: bytes.len() as u64 })?;
        copy.extend_from_slice(bytes);
        settings.add_dictionary(Dictionary::new(copy)?);
        Ok(())
    }

    pub(crate) fn process(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Result<Progress, Failure> {
        if self.stage == Stage::Finished && !input.is_empty() {
            return Err(Error::InputAfterEnd.into());
        }
        let transform = match &mut self.transform {
            Some(transform) => transform,
            None => self.transform.insert(self.settings.transform()?),
        };
        self.stage = Stage::Running;
        let progress = transform.transform(input, output, intent)?;
        if progress.status == Status::Finished {
            self.stage = Stage::Finished;
        }
        Ok(progress)
    }

    pub(crate) fn reset(&mut self) {
        self.transform.iter_mut().for_each(|transform| transform.reset());
        (self.stage, self.message) = (Stage::Fresh, CString::default());
    }
}
