package oauth

import (
	"errors"
	"net/http"
	"strings"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// OAuth error codes.
const (
	accessDenied           = "access_denied"
	invalidClient          = "invalid_client"
	invalidGrant           = "invalid_grant"
	invalidMetadata        = "invalid_client_metadata"
	invalidRedirectURI     = "invalid_redirect_uri"
	invalidRequest         = "invalid_request"
	invalidTarget          = "invalid_target"
	serverError            = "server_error"
	temporarilyUnavailable = "temporarily_unavailable"
	unsupportedGrant       = "unsupported_grant_type"
	unsupportedResponse    = "unsupported_response_type"
)

// An oauthError adds an OAuth error code for the client to a [gate.Error], which the gateway logs and counts.
type oauthError struct {
	code string
	error
}

func (r oauthError) Unwrap() error { return r.error }

func newError(code string, gateCode gate.Code, format string, args ...any) error {
	return oauthError{code, gate.Errorf(gateCode, format, args...)}
}

func newBadRequestError(code, format string, args ...any) error {
	return newError(code, gate.InvalidArgument, format, args...)
}

// translateError converts any error, including those of package auth, to an oauthError.
func translateError(err error) oauthError {
	if oauthErr, ok := errors.AsType[oauthError](err); ok {
		return oauthErr
	}
	switch {
	case errors.Is(err, auth.ErrReused):
		return oauthError{invalidGrant, gate.Errorf(gate.ForbiddenSession, "%w", err)}
	case errors.Is(err, auth.ErrInvalidGrant):
		return oauthError{invalidGrant, gate.Errorf(gate.Unauthenticated, "%w", err)}
	case errors.Is(err, auth.ErrUnknownApp):
		return oauthError{invalidClient, gate.Errorf(gate.Unauthenticated, "%w", err)}
	}
	err = gate.TranslateError(err)
	switch guard.NewProblem(err).Code {
	case gate.RateLimited, gate.Unavailable, gate.Cancelled:
		return oauthError{temporarilyUnavailable, err}
	case gate.Internal:
		return oauthError{serverError, err}
	}
	return oauthError{invalidRequest, err}
}

// setHeaders sets the response headers for the error, and returns its HTTP status.
func (r oauthError) setHeaders(header http.Header) int {
	switch r.code {
	case invalidGrant:
		return http.StatusBadRequest
	case invalidClient:
		header.Set("WWW-Authenticate", `Basic realm="tessera"`)
	}
	return guard.SetErrorHeaders(header, r)
}

type errorBody struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

// buildBody restricts the description to the characters that OAuth allows.
func (r oauthError) buildBody() errorBody {
	return errorBody{r.code, strings.Map(func(c rune) rune {
		switch {
		case c == '"':
			return '\''
		case c < ' ' || c > '~' || c == '\\':
			return '?'
		}
		return c
	}, guard.NewProblem(r).Message)}
}
