/* Compresses standard input to standard output, or with -d decompresses it. */
#include <stdio.h>
#include <string.h>

#include <lzkit.h>

static int fail(const char *reason) {
    fprintf(stderr, "lzcat: %s\n", reason);
    return 1;
}

static int copy(lzkit_stream *stream) {
    static char from[1 << 16], to[1 << 16];
    lzkit_intent intent = LZKIT_CONTINUE;
    while (intent != LZKIT_FINISH) {
        lzkit_input input = {from, fread(from, 1, sizeof from, stdin), 0};
        int status;
        if (ferror(stdin)) {
            return fail("cannot read the input");
        }
        intent = feof(stdin) ? LZKIT_FINISH : LZKIT_CONTINUE;
        do {
            lzkit_output output = {to, sizeof to, 0};
            status = lzkit_process(stream, &input, &output, intent);
            if (fwrite(to, 1, output.pos, stdout) != output.pos) {
                return fail("cannot write the output");
            }
        } while (status == LZKIT_MORE);
        if (status < 0) {
            return fail(lzkit_message(stream));
        }
    }
    return fflush(stdout) == 0 ? 0 : fail("cannot write the output");
}

int main(int argc, char **argv) {
    int decompresses = argc == 2 && strcmp(argv[1], "-d") == 0;
    lzkit_stream *stream;
    int status;
    if (argc > 1 && !decompresses) {
        return fail("usage: lzcat [-d] < INPUT > OUTPUT");
    }
    stream = decompresses ? lzkit_decoder_new() : lzkit_encoder_new();
    status = copy(stream);
    lzkit_free(stream);
    return status;
}
