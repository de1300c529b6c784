package oauth

import (
	"net/http"
	"net/url"
	"time"

	"tessera/auth"
	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// The endpoint paths. The first three are the defaults that an MCP 2025-03-26 client uses without metadata.
const (
	authorizePath = "/authorize"
	tokenPath     = "/token"
	registerPath  = "/register"
	revokePath    = "/revoke"
)

const (
	maxBodyBytes           = 64 << 10
	registrationsPerMinute = 60  // per address
	tokensPerMinute        = 600 // per client and address
)

// A Server is the gateway's built-in authorization server. It makes no outbound requests.
type Server struct {
	resource                            *Resource
	gate                                *gate.Gate
	auth                                *auth.Service
	registrationThrottle, tokenThrottle *guard.Throttle
}

// NewServer returns the authorization server for r. Unless r.IssuesTokens is set, its endpoints only return an
// explanatory error.
func NewServer(r *Resource, g *gate.Gate, a *auth.Service, shared catalog.Shared) *Server {
	return &Server{
		resource: r, gate: g, auth: a,
		registrationThrottle: guard.NewThrottle(guard.Limit{
			Name: "registrations", MaxEvents: registrationsPerMinute, Period: time.Minute, Reason: "too many clients have registered from this address",
		}, shared),
		tokenThrottle: guard.NewThrottle(guard.NewPerMinuteLimit("tokens", tokensPerMinute), shared),
	}
}

// A Request is an HTTP request that has passed the gateway's guards.
type Request struct {
	*http.Request
	Peer guard.Peer
	// ReportError is called before an error response is sent. It returns an error if the peer is locked out.
	ReportError func(error) (lockoutErr error)
}

// A Handler writes the response to a request, with errors in OAuth's format.
type Handler func(http.ResponseWriter, Request)

// FindHandler returns the handler and allowed methods for path, or nil.
func (s *Server) FindHandler(path string) (_ Handler, methods []string) {
	get, post, getAndPost := []string{http.MethodGet, http.MethodHead}, []string{http.MethodPost}, []string{http.MethodGet, http.MethodHead, http.MethodPost}
	if _, ok := s.resource.matchWellKnownPath(resourceMetadataPath, path); ok {
		return s.resource.writeMetadata, get
	}
	if !s.resource.IssuesTokens {
		if path == registerPath || path == authorizePath || path == tokenPath {
			return s.resource.writeOAuthDisabled, getAndPost
		}
		return nil, nil
	}
	for _, document := range []string{"/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"} {
		if _, ok := s.resource.matchWellKnownPath(document, path); ok {
			return s.writeMetadata, get
		}
	}
	switch path {
	case authorizePath:
		return s.authorize, getAndPost
	case tokenPath:
		return newJSONHandler(http.StatusOK, s.issueToken), post
	case registerPath:
		return newJSONHandler(http.StatusCreated, s.registerClient), post
	case revokePath:
		return newJSONHandler(http.StatusOK, s.revokeToken), post
	}
	return nil, nil
}

func newJSONHandler[T any](status int, handle func(Request) (T, error)) Handler {
	return func(w http.ResponseWriter, r Request) {
		w.Header().Set("Pragma", "no-cache")
		body, err := handle(r)
		if err == nil {
			writeJSON(w, status, body)
			return
		}
		oauthErr := translateError(err)
		// A client must receive invalid_grant even during a lockout, or it would not sign in again.
		if lockoutErr := r.ReportError(oauthErr); lockoutErr != nil && oauthErr.code == invalidClient && r.hasSecret() {
			oauthErr = translateError(lockoutErr)
		}
		writeJSON(w, oauthErr.setHeaders(w.Header()), oauthErr.buildBody())
	}
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	text, _ := gate.Marshal(body) // marshaling plain fields cannot fail
	guard.WriteJSON(w, status, text)
}

// writeMetadata writes the authorization server metadata (RFC 8414).
func (s *Server) writeMetadata(w http.ResponseWriter, r Request) {
	issuer := s.resource.SelectURL(r.Request)
	writeJSON(w, http.StatusOK, struct {
		Issuer                  string   `json:"issuer"`
		Authorization           string   `json:"authorization_endpoint"`
		Token                   string   `json:"token_endpoint"`
		Registration            string   `json:"registration_endpoint"`
		Revocation              string   `json:"revocation_endpoint"`
		ResponseTypes           []string `json:"response_types_supported"`
		ResponseModes           []string `json:"response_modes_supported"`
		GrantTypes              []string `json:"grant_types_supported"`
		ChallengeMethods        []string `json:"code_challenge_methods_supported"`
		TokenMethods            []string `json:"token_endpoint_auth_methods_supported"`
		RevocationMethods       []string `json:"revocation_endpoint_auth_methods_supported"`
		SupportsIssuerParameter bool     `json:"authorization_response_iss_parameter_supported"`
	}{
		issuer, issuer + authorizePath, issuer + tokenPath, issuer + registerPath, issuer + revokePath,
		[]string{"code"}, []string{"query"}, []string{codeGrant, refreshGrant, clientCredentialsGrant}, []string{"S256"}, authMethods, authMethods, true,
	})
}

func (r Request) readBody() ([]byte, error) { return guard.ReadUpTo(r.Body, maxBodyBytes) }

// readForm parses only the body, because URLs are logged.
func (r Request) readForm() (url.Values, error) {
	body, err := r.readBody()
	if err != nil {
		return nil, err
	}
	r.PostForm, err = parseParameters(string(body))
	return r.PostForm, err
}

func parseParameters(text string) (url.Values, error) {
	values, err := url.ParseQuery(text)
	if err != nil {
		return nil, newBadRequestError(invalidRequest, "the parameters are malformed; send them as application/x-www-form-urlencoded")
	}
	for name, repeatedValues := range values {
		if len(repeatedValues) > 1 && name != "resource" {
			return nil, newBadRequestError(invalidRequest, "parameter %q is duplicated; send it once", gate.Truncate(name, 40))
		}
	}
	return values, nil
}

// checkResource rejects a resource parameter that identifies another server (RFC 8707). Older clients omit it.
func (s *Server) checkResource(r Request, parameters url.Values) error {
	for _, resource := range parameters["resource"] {
		if resource != "" && !s.resource.MatchesAudience(resource) {
			return newBadRequestError(invalidTarget, "resource identifies another server; this gateway issues tokens only for %s/mcp", s.resource.SelectURL(r.Request))
		}
	}
	return nil
}
