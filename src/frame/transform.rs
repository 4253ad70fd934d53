//! What the frame's encoder and decoder share as transforms.

/// Implements `Transform` for a frame coder, whose `core` has `step`, `reset` and `failure`.
macro_rules! impl_transform {
    ($coder:ident $(, $extra:item)*) => {
        impl<C> crate::Transform for $coder<C> {
            fn transform(
                &mut self,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Result<crate::Progress, Error> {
                match self.call(input, output, intent, Wait::Block) {
                    Poll::Ready(outcome) => outcome,
                    Poll::Pending => unreachable!("a blocking wait ends with the job done"),
                }
            }

            fn poll_transform(
                &mut self,
                context: &mut core::task::Context<'_>,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Poll<Result<crate::Progress, Error>> {
                self.call(input, output, intent, Wait::Wake(context.waker()))
            }

            fn reset(&mut self) {
                self.core.reset();
            }

            $($extra)*
        }

        impl<C> $coder<C> {
            #[inline]
            fn call(
                &mut self,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
                wait: Wait<'_>,
            ) -> Poll<Result<crate::Progress, Error>> {
                if let Some(error) = &self.core.failure {
                    return Poll::Ready(Err(error.clone()));
                }
                let mut cursor = Cursor::new(input, output);
                // If the step panics, this stays, and no later call meets its half-changed state.
                self.core.failure = Some(Error::WorkLost);
                let outcome = self.core.step(&mut cursor, intent, wait);
                self.core.failure = None;
                cursor.settle_poll(outcome, &mut self.core.failure)
            }
        }

        impl<C> core::fmt::Debug for $coder<C> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($coder)).field("options", &self.core.options).finish_non_exhaustive()
            }
        }
    };
}

pub(super) use impl_transform;
