package oauth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/schema/record"
)

// An authorization is an authorization request with a valid client ID and a registered redirect URI.
type authorization struct {
	record.Authorization
	parameters url.Values
	issuer     string
}

// authorize serves the sign-in page and handles its form. The form contains the entire request, so any gateway can
// process it.
func (s *Server) authorize(w http.ResponseWriter, r Request) {
	query, err := r.URL.RawQuery, error(nil)
	if r.Method == http.MethodPost {
		query, err = s.readAuthorizationForm(r)
	}
	var a authorization
	if err == nil {
		a, err = s.parseAuthorization(r, query)
	}
	if err != nil {
		page{}.writeError(w, r, err)
		return
	}
	if err := s.checkAuthorization(r, a); err != nil {
		a.writeError(w, r, translateError(err))
		return
	}
	form := newPage(a, computeFormToken(ensureFormCookie(w, r), a.parameters.Encode()))
	if r.Method != http.MethodPost {
		form.write(w, http.StatusOK)
		return
	}
	code, err := s.auth.SignIns.ApproveIdempotently(r.Context(), r.PostForm.Get("pairing_code"), a.Authorization, form.FormToken)
	if errors.Is(err, auth.ErrInvalidCode) {
		err = gate.Errorf(gate.InvalidCode, "that pairing code is wrong, used or expired; check it, or get a new one")
	}
	if err != nil {
		form.writeError(w, r, err)
		return
	}
	writeRedirect(w, a.buildRedirectURL(url.Values{"code": {code}}))
}

func (s *Server) parseAuthorization(r Request, query string) (a authorization, err error) {
	a.parameters, err = parseParameters(query)
	if err != nil {
		return a, err
	}
	a.issuer, a.ClientID = s.resource.SelectURL(r.Request), a.parameters.Get("client_id")
	a.RedirectURI, a.Challenge = a.parameters.Get("redirect_uri"), a.parameters.Get("code_challenge")
	c, err := decodeClientID(a.ClientID)
	if err != nil {
		return a, newBadRequestError(invalidRequest, "unknown client_id; clear the client's sign-in for this server, so that it registers again")
	}
	a.ClientName = c.Name
	if a.RedirectURI == "" && len(c.RedirectURIs) == 1 {
		a.RedirectURI = c.RedirectURIs[0]
	}
	if !c.allowsRedirectURI(a.RedirectURI) {
		return a, newBadRequestError(invalidRequest, "redirect_uri is not registered for this client; start again from the client")
	}
	return a, nil
}

func (s *Server) checkAuthorization(r Request, a authorization) error {
	if a.parameters.Get("response_type") != "code" {
		return newBadRequestError(unsupportedResponse, "response_type must be code")
	}
	challenge, err := base64.RawURLEncoding.DecodeString(a.Challenge)
	if err != nil || len(challenge) != sha256.Size || a.parameters.Get("code_challenge_method") != "S256" {
		return newBadRequestError(invalidRequest, "the client must use PKCE, with a code_challenge and the code_challenge_method S256")
	}
	return s.checkResource(r, a.parameters)
}

// buildRedirectURL appends result to the client's redirect URI. The iss parameter prevents mix-up attacks (RFC
// 9207).
func (a authorization) buildRedirectURL(result url.Values) string {
	result.Set("iss", a.issuer)
	if a.parameters.Has("state") {
		result.Set("state", a.parameters.Get("state"))
	}
	if strings.Contains(a.RedirectURI, "?") {
		return a.RedirectURI + "&" + result.Encode()
	}
	return a.RedirectURI + "?" + result.Encode()
}

// writeError redirects err to a loopback client, and otherwise shows it on the page. Anyone can register a remote
// URI, so redirecting there without the user's approval would be an open redirect.
func (a authorization) writeError(w http.ResponseWriter, r Request, err oauthError) {
	if u, _ := url.Parse(a.RedirectURI); !isLoopbackURL(u) {
		page{}.writeError(w, r, err)
		return
	}
	_ = r.ReportError(err) // not an authentication failure, so there is no lockout
	body := err.buildBody()
	writeRedirect(w, a.buildRedirectURL(url.Values{"error": {body.Code}, "error_description": {body.Description}}))
}

func writeRedirect(w http.ResponseWriter, address string) {
	setPageHeaders(w.Header())
	w.Header().Set("Location", address)
	w.WriteHeader(http.StatusSeeOther)
}

const cookieName = "tessera_sign_in"

// ensureFormCookie returns the browser's CSRF cookie, and sets a random one if it is missing.
func ensureFormCookie(w http.ResponseWriter, r Request) string {
	if cookie, err := r.Cookie(cookieName); err == nil && cookie.Value != "" {
		return cookie.Value
	}
	isHTTPS := r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https"
	cookie := &http.Cookie{Name: cookieName, Value: rand.Text(), HttpOnly: true, Secure: isHTTPS, SameSite: http.SameSiteLaxMode}
	http.SetCookie(w, cookie)
	return cookie.Value
}

// computeFormToken returns a CSRF token bound to cookie and to the authorization request in query.
func computeFormToken(cookie, query string) string {
	mac := hmac.New(sha256.New, []byte(cookie))
	mac.Write([]byte(query))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

var errCrossSiteForm = gate.Errorf(guard.ForbiddenOrigin, "this form did not come from the gateway's page in this browser; allow the gateway's cookie, and start again from the client")

// readAuthorizationForm returns the authorization request in a submitted form. It checks the origin as well as the
// CSRF token, because a page on another port of the same host can set the cookie.
func (s *Server) readAuthorizationForm(r Request) (query string, _ error) {
	if fetchSite := r.Header.Get("Sec-Fetch-Site"); fetchSite != "" && fetchSite != "same-origin" || !s.isSameOrigin(r) {
		return "", errCrossSiteForm
	}
	form, err := r.readForm()
	if err != nil {
		return "", err
	}
	cookie, err := r.Cookie(cookieName)
	if err != nil || !hmac.Equal([]byte(form.Get("form_token")), []byte(computeFormToken(cookie.Value, form.Get("request")))) {
		return "", errCrossSiteForm
	}
	return form.Get("request"), nil
}

func (s *Server) isSameOrigin(r Request) bool {
	origin := r.Header.Get("Origin")
	_, host, _ := strings.Cut(origin, "://")
	return origin == "" || host == r.Host || strings.HasPrefix(s.resource.SelectURL(r.Request)+"/", origin+"/")
}
