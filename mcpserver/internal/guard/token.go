package guard

import (
	"net/http"
	"strings"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
)

// ParseBearerToken returns the bearer token of r, or "" if there is none. It rejects a token in the URL. Callers
// compare only digests, so timing reveals nothing about a token.
func ParseBearerToken(r *http.Request) (string, error) {
	query := r.URL.Query()
	if query.Has("token") || query.Has("access_token") || query.Has("session_id") || auth.RedactTokens(r.URL.RawQuery) != r.URL.RawQuery {
		return "", gate.Errorf(gate.Unauthenticated, "a token must not be in a URL, because URLs are logged; rotate it, and send the new one as `Authorization: Bearer TOKEN`")
	}
	values := r.Header.Values("Authorization")
	if len(values) == 0 {
		return "", nil
	}
	scheme, token, _ := strings.Cut(values[0], " ")
	if len(values) > 1 || !strings.EqualFold(scheme, "Bearer") || token == "" {
		return "", gate.Errorf(gate.Unauthenticated, "the Authorization header is malformed; send one, as `Authorization: Bearer TOKEN`")
	}
	return token, nil
}
