package oauth

import (
	"context"
	"errors"
	"net/url"
	"time"

	"tessera/auth"
	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
)

// The grant types.
const (
	codeGrant              = "authorization_code"
	refreshGrant           = "refresh_token"
	clientCredentialsGrant = "client_credentials"
)

type tokenResponse struct {
	AccessToken  string `json:"access_token"`
	Type         string `json:"token_type"`
	ExpiresIn    int    `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
}

func (s *Server) issueToken(r Request) (response tokenResponse, _ error) {
	form, err := r.readForm()
	if err != nil {
		return response, err
	}
	creds, err := r.parseCredentials()
	if err != nil {
		return response, err
	}
	if err := s.checkResource(r, form); err != nil {
		return response, err
	}
	if err := s.tokenThrottle.Take(r.Context(), r.Peer.Key()+" "+string(auth.ComputeDigest(creds.id))); err != nil {
		return response, err
	}
	issued, err := s.executeGrant(r.Context(), creds, form)
	action := "oauth " + form.Get("grant_type")
	if errors.Is(err, auth.ErrReused) {
		_ = s.writeAuditRow(catalog.MarkUrgent(r.Context()), action, creds, issued.Session, translateError(err)) // reject the request even if the audit fails
	}
	if err != nil {
		return response, err
	}
	// Clients interpret expires_in 0 as no expiry.
	ttl := max(time.Until(issued.Session.ValidUntil).Round(time.Second), time.Second)
	return tokenResponse{issued.AccessToken, "Bearer", int(ttl.Seconds()), issued.RefreshToken}, s.writeAuditRow(r.Context(), action, creds, issued.Session, nil)
}

func (s *Server) executeGrant(ctx context.Context, creds credentials, form url.Values) (auth.Issued, error) {
	switch form.Get("grant_type") {
	case clientCredentialsGrant:
		return s.auth.Apps.Issue(ctx, creds.id, creds.secret)
	case codeGrant:
		if err := creds.validate(form, "code", "code_verifier"); err != nil {
			return auth.Issued{}, err
		}
		return s.auth.SignIns.Redeem(ctx, auth.Redemption{
			ClientID: creds.id, Code: form.Get("code"), Verifier: form.Get("code_verifier"), RedirectURI: form.Get("redirect_uri"),
		})
	case refreshGrant:
		if err := creds.validate(form, "refresh_token"); err != nil {
			return auth.Issued{}, err
		}
		return s.auth.SignIns.Refresh(ctx, creds.id, form.Get("refresh_token"))
	case "":
		return auth.Issued{}, newBadRequestError(invalidRequest, "grant_type is missing; send the parameters in the body, as application/x-www-form-urlencoded")
	}
	return auth.Issued{}, newBadRequestError(unsupportedGrant, "grant_type must be %s, %s or %s", codeGrant, refreshGrant, clientCredentialsGrant)
}

// revokeToken implements RFC 7009. It requires no client secret, because possession of the token already grants more
// than revocation does.
func (s *Server) revokeToken(r Request) (response struct{}, _ error) {
	form, err := r.readForm()
	if err != nil {
		return response, err
	}
	creds, err := r.parseCredentials()
	if err != nil {
		return response, err
	}
	if err := requireParameters(form, "token"); err != nil {
		return response, err
	}
	revoked, err := s.auth.SignIns.Revoke(r.Context(), creds.id, form.Get("token"))
	if err != nil || revoked.ID == 0 {
		return response, err
	}
	return response, s.writeAuditRow(catalog.MarkUrgent(r.Context()), "oauth revoke", creds, revoked, nil)
}

func (s *Server) writeAuditRow(ctx context.Context, action string, creds credentials, session auth.Session, failure error) error {
	name := session.AgentID
	if c, err := decodeClientID(creds.id); err == nil {
		name = c.Name
	}
	return s.gate.AuditSignIn(ctx, action, name, session, failure)
}

// credentials are a client's unverified ID and secret.
type credentials struct{ id, secret string }

// parseCredentials reads them from the Authorization header, or else from the form, which must already be parsed.
func (r Request) parseCredentials() (credentials, error) {
	formCreds := credentials{r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")}
	user, password, hasBasicAuth := r.BasicAuth()
	if !hasBasicAuth {
		return formCreds, nil
	}
	// OAuth form-encodes both values. A malformed value matches no client.
	id, _ := url.QueryUnescape(user)
	secret, _ := url.QueryUnescape(password)
	if formCreds.id != "" && formCreds.id != id || formCreds.secret != "" && formCreds.secret != secret {
		return credentials{}, newBadRequestError(invalidRequest, "the Authorization header and the form contain different credentials; send only one of them")
	}
	return credentials{id, secret}, nil
}

func (r Request) hasSecret() bool {
	creds, _ := r.parseCredentials()
	return creds.secret != ""
}

// validate authenticates a registered client, and checks that form contains the required parameters.
func (creds credentials) validate(form url.Values, required ...string) error {
	c, err := decodeClientID(creds.id)
	if err != nil {
		return err
	}
	if c.Secret != "" && c.Secret != auth.ComputeDigest(creds.secret) {
		return newError(invalidClient, gate.Unauthenticated, "client_secret is missing or wrong; send the one from the registration, or register again")
	}
	return requireParameters(form, required...)
}

func requireParameters(form url.Values, names ...string) error {
	for _, name := range names {
		if form.Get(name) == "" {
			return newBadRequestError(invalidRequest, "%s is missing; send it in the body", name)
		}
	}
	return nil
}
