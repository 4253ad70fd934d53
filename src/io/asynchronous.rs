//! What tokio and futures spell alike. Each macro takes the traits that are in scope where it is used,
//! and `$wrap`, which makes an endpoint of the inner value and the task's context.

/// `$close` is the family's name for closing, and `$extra` any methods of its own.
macro_rules! impl_write {
    ($adapter:ident<W $(, $T:ident)?>, $wrap:ident, $close:ident $(, $extra:item)*) => {
        impl<W: AsyncWrite $(, $T: Transform)?> AsyncWrite for $adapter<W $(, $T)?> {
            fn poll_write(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
                bytes: &[u8],
            ) -> Poll<io::Result<usize>> {
                let (inner, state) = self.writing();
                state.write(&mut $wrap(inner, context), bytes)
            }

            fn poll_write_vectored(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
                slices: &[io::IoSlice<'_>],
            ) -> Poll<io::Result<usize>> {
                let (inner, state) = self.writing();
                state.write_vectored(&mut $wrap(inner, context), slices)
            }

            fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
                let (inner, state) = self.writing();
                state.flush(&mut $wrap(inner, context))
            }

            fn $close(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
                let (inner, state) = self.writing();
                state.close(&mut $wrap(inner, context))
            }

            $($extra)*
        }
    };
}

/// A read fills an `$out` and gives a `$done`, through the function `$read`.
macro_rules! impl_read {
    ($adapter:ident<R $(, $T:ident)?>, $wrap:ident, $read:path, $out:ty, $done:ty) => {
        impl<R: AsyncRead $(, $T: Transform)?> AsyncRead for $adapter<R $(, $T)?> {
            fn poll_read(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
                out: &mut $out,
            ) -> Poll<io::Result<$done>> {
                let (inner, state) = self.reading();
                $read(state, &mut $wrap(inner, context), out)
            }
        }

        impl<R: AsyncRead $(, $T: Transform)?> AsyncBufRead for $adapter<R $(, $T)?> {
            fn poll_fill_buf(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
            ) -> Poll<io::Result<&[u8]>> {
                let (inner, state) = self.reading();
                state.fill(&mut $wrap(inner, context))
            }

            fn consume(self: Pin<&mut Self>, len: usize) {
                self.reading().1.consume(len);
            }
        }
    };
}

pub(super) use {impl_read, impl_write};
