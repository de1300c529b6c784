package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"

	"tessera/internal/discovery"
)

// Call runs a tool on the gateway, and decodes its result into result.
func (g Gateway) Call(ctx context.Context, source Source, tool string, arguments, result any) error {
	body, err := json.Marshal(arguments)
	if err != nil {
		return err
	}
	return source.callWithRetry(ctx, func(c Credential) error {
		header := http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + strings.TrimSpace(c.AccessToken)}}
		status, text, err := sendPost(ctx, string(g)+"/api/tools/"+tool, header, body)
		switch {
		case err != nil:
			return g.wrapDialError(nil, err)
		case status != http.StatusOK:
			return parseStatusError(bytes.NewReader(text), status, string(g)+" returned "+http.StatusText(status)+"; check the URL")
		}
		return json.Unmarshal(text, result)
	})
}

// CheckSource returns nil if the gateway accepts a bridge's connection with the credentials of source.
func (g Gateway) CheckSource(ctx context.Context, source Source) error {
	return source.callWithRetry(ctx, func(c Credential) error { return g.CheckToken(ctx, c.AccessToken) })
}

// IsTokenInvalid reports whether a call failed because its bearer token, or the token in its arguments, is expired
// or revoked.
func IsTokenInvalid(err error) bool {
	r, _ := errors.AsType[statusError](err)
	return r.status == http.StatusUnauthorized || r.status == http.StatusNotFound
}

func sendPost(ctx context.Context, address string, header http.Header, body []byte) (status int, responseBody []byte, _ error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header = header
	request.Header.Set("User-Agent", "tessera")
	response, err := discovery.NewClient().Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	responseBody, err = io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	return response.StatusCode, responseBody, err
}
