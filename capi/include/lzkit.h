/* lzkit: compression for logs, CSV and JSON, as streams in the manner of zstd's.
 *
 * Make a stream, give it any settings, and call lzkit_process until the data has passed. A stream
 * starts no thread, and only one thread at a time may use it. Different streams share nothing.
 *
 * Later releases may add settings and error codes. The numbers here never change. */
#ifndef LZKIT_H
#define LZKIT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The release that this header belongs to. */
#define LZKIT_VERSION "0.4.0"

/* An encoder or a decoder of the .lzk format. */
typedef struct lzkit_stream lzkit_stream;

/* A call takes bytes from data[pos] to data[size], and moves pos past them. */
typedef struct {
    const void *data;
    size_t size, pos;
} lzkit_input;

/* A call puts bytes from data[pos] on, and moves pos past them. It may use all up to data[size] as
 * scratch, so that must not overlap the input. In both structs, data may be NULL if size is 0. */
typedef struct {
    void *data;
    size_t size, pos;
} lzkit_output;

typedef enum {
    /* For an encoder: from 1 (fastest) to 9 (smallest), and 3 by default. The bytes are those of the
     * lzkit command, so 7 to 9 look far back and can take a gigabyte of memory on long input. */
    LZKIT_LEVEL = 1,
    /* For a decoder: the most bytes of output, over all frames. By default there is no limit. */
    LZKIT_MAX_OUTPUT = 2,
    /* For a decoder: the most bytes of memory. The default of 256 MiB reads what any level writes. */
    LZKIT_MAX_MEMORY = 3
} lzkit_setting;

/* What is wanted once the input of a call is taken. */
typedef enum {
    /* More input follows. The stream may hold bytes back. */
    LZKIT_CONTINUE = 0,
    /* Put out all that the other side needs for the input so far. It costs an encoder some size. */
    LZKIT_FLUSH = 1,
    /* This is the last input. An encoder ends its frame, and a decoder checks that its input has. */
    LZKIT_FINISH = 2
} lzkit_intent;

/* What the functions return. Each error is negative, and lzkit_message says more. */
enum {
    /* The call has done all that was asked, and has taken all input. */
    LZKIT_DONE = 0,
    /* Call again with room for output, the rest of the input, and the same intent. */
    LZKIT_MORE = 1,
    /* A null pointer, a pos beyond its size, an unknown intent, or a call at the wrong time. */
    LZKIT_ERROR_USAGE = -1,
    /* The setting is unknown, is out of range, or is for the other direction. */
    LZKIT_ERROR_SETTING = -2,
    /* At LZKIT_FINISH, the input has ended within a frame or was empty. */
    LZKIT_ERROR_TRUNCATED = -3,
    /* The input is damaged, or other data follows a frame. */
    LZKIT_ERROR_DAMAGED = -4,
    /* The input is not in the .lzk format. */
    LZKIT_ERROR_FORMAT = -5,
    /* The input needs a newer release. */
    LZKIT_ERROR_UNSUPPORTED = -6,
    /* The input needs a dictionary that the decoder has not been given. */
    LZKIT_ERROR_DICTIONARY = -7,
    /* The input needs more than LZKIT_MAX_OUTPUT or LZKIT_MAX_MEMORY allows. */
    LZKIT_ERROR_LIMIT = -8,
    /* The system has refused memory. */
    LZKIT_ERROR_MEMORY = -9,
    /* lzkit has met a fault of its own. Please report it. */
    LZKIT_ERROR_INTERNAL = -10
};

/* A stream that compresses into one frame. Release it with lzkit_free. */
lzkit_stream *lzkit_encoder_new(void);

/* A stream that decompresses one or more frames of any version, and gives out only bytes that it has
 * verified. Release it with lzkit_free. */
lzkit_stream *lzkit_decoder_new(void);

/* Changes a setting. That works before the first lzkit_process, and again after lzkit_reset. After an
 * error the stream is as it was. */
int lzkit_set(lzkit_stream *stream, lzkit_setting setting, uint64_t value);

/* Copies a dictionary of 1 byte to 1 GiB, at the same times as lzkit_set. An encoder uses the last one
 * that it was given. A decoder keeps all, and each frame picks its own. */
int lzkit_add_dictionary(lzkit_stream *stream, const void *data, size_t size);

/* Takes input and makes output, with buffers of any size. After an error about the data, every later
 * call returns that error, until lzkit_reset. A call with wrong arguments changes nothing. */
int lzkit_process(lzkit_stream *stream, lzkit_input *input, lzkit_output *output, lzkit_intent intent);

/* Drops the work so far and any error, and starts anew with the same settings and memory. */
int lzkit_reset(lzkit_stream *stream);

/* The cause of the stream's last error, in English, or "" if there was none since the start or the last
 * reset. It is never NULL, and lasts until the next call that is given this stream. */
const char *lzkit_message(const lzkit_stream *stream);

/* Releases a stream, finished or not. NULL is ignored. */
void lzkit_free(lzkit_stream *stream);

/* The release of the library, in the form of LZKIT_VERSION. */
const char *lzkit_version(void);

#ifdef __cplusplus
}
#endif

#endif
