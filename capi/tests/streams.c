/* The interface from C. It uses every name of the header, and compiles as C++ too.
 *
 * Without arguments it runs its checks. With a file and a dictionary it decodes that file to standard
 * output, and exits with the negated code. */
#undef NDEBUG
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <lzkit.h>

#define ROOM (1 << 20)

typedef struct {
    char *data;
    size_t size;
} bytes;

static bytes blank(void) {
    bytes made = {(char *)malloc(ROOM), 0};
    assert(made.data);
    return made;
}

static int same(bytes one, bytes other) {
    return one.size == other.size && memcmp(one.data, other.data, one.size) == 0;
}

static size_t least(size_t one, size_t other) {
    return one < other ? one : other;
}

/* Adds to `to`, with buffers of at most `step` bytes on both sides. */
static int pass(lzkit_stream *stream, bytes from, bytes *to, lzkit_intent intent, size_t step) {
    lzkit_input input = {from.data, 0, 0};
    int status;
    do {
        lzkit_output output = {to->data, least(to->size + step, ROOM), to->size};
        input.size = least(input.pos + step, from.size);
        status = lzkit_process(stream, &input, &output, input.size == from.size ? intent : LZKIT_CONTINUE);
        assert(status != LZKIT_DONE || input.pos == input.size);
        to->size = output.pos;
    } while (status == LZKIT_MORE || (status == LZKIT_DONE && input.pos < from.size));
    return status;
}

/* Resets the stream, and replaces `to`. */
static int all(lzkit_stream *stream, bytes from, bytes *to, size_t step) {
    assert(lzkit_reset(stream) == LZKIT_DONE && *lzkit_message(stream) == 0);
    to->size = 0;
    return pass(stream, from, to, LZKIT_FINISH, step);
}

static bytes text, packed, other;
static lzkit_stream *encoder, *decoder;

static void fails(int code, const char *words, bytes from) {
    assert(all(decoder, from, &other, 999) == code && strstr(lzkit_message(decoder), words));
    assert(pass(decoder, from, &other, LZKIT_CONTINUE, 999) == code);
    assert(lzkit_reset(decoder) == LZKIT_DONE);
}

static void any_buffer_sizes_give_the_same_bytes(void) {
    static const size_t steps[] = {1, 7, 4096};
    size_t index;
    assert(all(encoder, text, &packed, ROOM) == LZKIT_DONE && packed.size < text.size / 8);
    for (index = 0; index < 3; index++) {
        assert(all(encoder, text, &other, steps[index]) == LZKIT_DONE && same(other, packed));
        assert(all(decoder, packed, &other, steps[index]) == LZKIT_DONE && same(other, text));
    }
    assert(pass(encoder, text, &other, LZKIT_CONTINUE, 9) == LZKIT_ERROR_USAGE);
    assert(pass(decoder, packed, &other, LZKIT_CONTINUE, 9) == LZKIT_ERROR_USAGE);
}

static void a_flush_makes_all_readable_and_only_the_end_is_missed(void) {
    bytes nothing = {NULL, 0};
    lzkit_reset(encoder);
    lzkit_reset(decoder);
    packed.size = other.size = 0;
    assert(pass(encoder, text, &packed, LZKIT_FLUSH, 5) == LZKIT_DONE);
    assert(pass(decoder, packed, &other, LZKIT_CONTINUE, 5) == LZKIT_DONE && same(other, text));
    assert(pass(decoder, nothing, &other, LZKIT_FINISH, 5) == LZKIT_ERROR_TRUNCATED);
    fails(LZKIT_ERROR_TRUNCATED, "empty", nothing);
}

static void each_fault_has_its_code_and_stays(void) {
    assert(all(encoder, text, &packed, ROOM) == LZKIT_DONE);
    fails(LZKIT_ERROR_FORMAT, "not lzkit", text);
    packed.data[packed.size / 2] ^= 1;
    fails(LZKIT_ERROR_DAMAGED, "damaged", packed);
    packed.data[packed.size / 2] ^= 1;
    packed.data[4] += 90;
    fails(LZKIT_ERROR_UNSUPPORTED, "newer", packed);
    packed.data[4] -= 90;
    assert(lzkit_set(decoder, LZKIT_MAX_OUTPUT, text.size - 1) == LZKIT_DONE);
    fails(LZKIT_ERROR_LIMIT, "output limit", packed);
    assert(lzkit_set(decoder, LZKIT_MAX_OUTPUT, text.size) == LZKIT_DONE);
    assert(lzkit_set(decoder, LZKIT_MAX_MEMORY, 1000) == LZKIT_DONE);
    fails(LZKIT_ERROR_LIMIT, "memory limit", packed);
    assert(lzkit_set(decoder, LZKIT_MAX_MEMORY, UINT64_MAX) == LZKIT_DONE);
    assert(all(decoder, packed, &other, ROOM) == LZKIT_DONE && same(other, text));
}

static void wrong_calls_are_refused_and_change_nothing(void) {
    lzkit_input input = {"x", 1, 0}, beyond = {"x", 1, 2}, null = {NULL, 1, 0};
    lzkit_output output = {NULL, 0, 0};
    assert(lzkit_set(encoder, LZKIT_LEVEL, 1) == LZKIT_ERROR_USAGE);
    lzkit_reset(encoder);
    assert(lzkit_set(encoder, LZKIT_LEVEL, 0) == LZKIT_ERROR_SETTING);
    assert(lzkit_set(encoder, LZKIT_LEVEL, ((uint64_t)1 << 32) + 3) == LZKIT_ERROR_SETTING);
    assert(strstr(lzkit_message(encoder), "from 1 to 9"));
    assert(lzkit_set(encoder, LZKIT_MAX_OUTPUT, 1) == LZKIT_ERROR_SETTING);
    assert(lzkit_set(encoder, (lzkit_setting)0, 1) == LZKIT_ERROR_SETTING);
    assert(lzkit_add_dictionary(encoder, NULL, 0) == LZKIT_ERROR_SETTING);
    assert(lzkit_add_dictionary(encoder, NULL, 1) == LZKIT_ERROR_USAGE);
    assert(lzkit_process(encoder, NULL, &output, LZKIT_FINISH) == LZKIT_ERROR_USAGE);
    assert(lzkit_process(encoder, &input, NULL, LZKIT_FINISH) == LZKIT_ERROR_USAGE);
    assert(lzkit_process(encoder, &beyond, &output, LZKIT_FINISH) == LZKIT_ERROR_USAGE);
    assert(lzkit_process(encoder, &null, &output, LZKIT_FINISH) == LZKIT_ERROR_USAGE);
    assert(lzkit_process(encoder, &input, &output, (lzkit_intent)3) == LZKIT_ERROR_USAGE);
    other.size = 0;
    assert(pass(encoder, text, &other, LZKIT_FINISH, ROOM) == LZKIT_DONE && same(other, packed));

    assert(lzkit_process(NULL, &input, &output, LZKIT_FINISH) == LZKIT_ERROR_USAGE);
    assert(lzkit_set(NULL, LZKIT_LEVEL, 1) == LZKIT_ERROR_USAGE && lzkit_reset(NULL) == LZKIT_ERROR_USAGE);
    assert(lzkit_add_dictionary(NULL, "x", 1) == LZKIT_ERROR_USAGE && strstr(lzkit_message(NULL), "null"));
    lzkit_free(NULL);
}

static void levels_and_dictionaries_count(void) {
    size_t usual = packed.size;
    lzkit_reset(encoder);
    assert(lzkit_set(encoder, LZKIT_LEVEL, 1) == LZKIT_DONE);
    assert(all(encoder, text, &packed, ROOM) == LZKIT_DONE && packed.size > usual);
    lzkit_reset(encoder);
    assert(lzkit_add_dictionary(encoder, text.data, text.size) == LZKIT_DONE);
    assert(all(encoder, text, &packed, ROOM) == LZKIT_DONE && packed.size < usual / 4);
    fails(LZKIT_ERROR_DICTIONARY, "missing dictionary", packed);
    assert(lzkit_add_dictionary(decoder, text.data, text.size) == LZKIT_DONE);
    assert(lzkit_add_dictionary(decoder, "another", 7) == LZKIT_DONE);
    assert(all(decoder, packed, &other, ROOM) == LZKIT_DONE && same(other, text));
}

static int decode_file(const char *name, const char *dictionary) {
    FILE *file = fopen(name, "rb");
    int status;
    assert(file && lzkit_add_dictionary(decoder, dictionary, strlen(dictionary)) == LZKIT_DONE);
    packed.size = fread(packed.data, 1, ROOM, file);
    fclose(file);
    status = all(decoder, packed, &other, 3);
    assert(status != LZKIT_ERROR_MEMORY && status != LZKIT_ERROR_INTERNAL);
    fwrite(other.data, 1, other.size, stdout);
    return -status;
}

int main(int argc, char **argv) {
    int row, status = 0;
    text = blank(), packed = blank(), other = blank();
    encoder = lzkit_encoder_new(), decoder = lzkit_decoder_new();
    for (row = 0; row < 3000; row++) {
        text.size += (size_t)sprintf(text.data + text.size, "%d,shop %d,%d.50\n", row, row % 7, row * row % 977);
    }
    if (argc == 3) {
        status = decode_file(argv[1], argv[2]);
    } else {
        assert(strcmp(lzkit_version(), LZKIT_VERSION) == 0);
        any_buffer_sizes_give_the_same_bytes();
        a_flush_makes_all_readable_and_only_the_end_is_missed();
        each_fault_has_its_code_and_stays();
        wrong_calls_are_refused_and_change_nothing();
        levels_and_dictionaries_count();
    }
    lzkit_free(encoder), lzkit_free(decoder);
    free(text.data), free(packed.data), free(other.data);
    return status;
}
