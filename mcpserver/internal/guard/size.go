package guard

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"

	"tessera/internal/util/jsonlines"
	"tessera/mcpserver/internal/gate"
)

var errTooLarge = gate.Errorf(TooLarge, "%w", jsonlines.ErrTooLong)

// CheckLength rejects a request whose Content-Length exceeds the limit, before the body is read.
func CheckLength(r *http.Request) error {
	if r.ContentLength > gate.MaxMessageBytes {
		return errTooLarge
	}
	return nil
}

// ReadUpTo reads at most limit bytes. If r contains more, it returns the bytes read and a [TooLarge] error.
func ReadUpTo(r io.Reader, limit int64) ([]byte, error) {
	message, err := io.ReadAll(io.LimitReader(r, limit+1))
	switch {
	case int64(len(message)) > limit:
		return message, errTooLarge
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, gate.Errorf(TooSlow, "timed out reading the message; send it without delays")
	case err != nil:
		return nil, gate.Errorf(gate.InvalidArgument, "the message is truncated (%w); send it again", err)
	}
	return message, nil
}

// smallMessageBytes exceeds the size of almost every real message.
const smallMessageBytes = 4 << 10

// ReadMessage reads a message of at most 1 MiB. It calls acquireLarge before reading past smallMessageBytes. On
// success, the caller must call release after using the message.
func ReadMessage(r io.Reader, acquireLarge func() (release func(), _ error)) (message []byte, release func(), err error) {
	message, err = ReadUpTo(r, smallMessageBytes)
	if !errors.Is(err, errTooLarge) {
		return message, func() {}, err
	}
	release, err = acquireLarge()
	if err != nil {
		return nil, nil, err
	}
	message, err = ReadUpTo(io.MultiReader(bytes.NewReader(message), r), gate.MaxMessageBytes)
	if err != nil {
		release()
		return nil, nil, err
	}
	return message, release, nil
}
