// Package jsonlines reads newline-delimited messages, the framing of MCP's stdio transport.
package jsonlines

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
)

// MaxBytes is the maximum message size on every transport.
const MaxBytes = 1 << 20

// ErrTooLong reports a skipped line of more than MaxBytes. Reading continues after it.
var ErrTooLong = errors.New("the message exceeds the limit of 1 MiB; send a smaller request")

// Read yields each line that is not blank; the caller owns the bytes. It stops at
// the end of the input, or after any error except [ErrTooLong].
func Read(in io.Reader) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for r := bufio.NewReaderSize(in, 16<<10); ; {
			line, err := readLine(r)
			// Some shells prepend a byte-order mark to piped input.
			line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))
			if len(line) > 0 && !yield(line, nil) {
				return
			}
			if errors.Is(err, io.EOF) || err != nil && (!yield(nil, err) || !errors.Is(err, ErrTooLong)) {
				return
			}
		}
	}
}

// readLine returns the next line. It discards the remainder of an oversized line,
// so that the next call starts at a line boundary.
func readLine(r *bufio.Reader) (line []byte, err error) {
	const limit = MaxBytes + len("\r\n")
	for size := 0; ; {
		part, err := r.ReadSlice('\n')
		size += len(part)
		if size <= limit {
			line = append(line, part...)
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case size > limit || len(bytes.TrimRight(line, "\r\n")) > MaxBytes:
			return nil, ErrTooLong
		default:
			return line, err
		}
	}
}
