package oauth

import (
	"encoding/json"
	"slices"
	"time"
	"uuid"

	"tessera/auth"
)

// authMethods are the supported client authentication methods. The first requires no secret.
var authMethods = []string{"none", "client_secret_basic", "client_secret_post"}

// clientMetadata is the subset of RFC 7591 metadata that the server uses. Other fields, including logo and JWKS
// URLs, are ignored.
type clientMetadata struct {
	Name          string   `json:"client_name"`
	RedirectURIs  []string `json:"redirect_uris"`
	AuthMethod    string   `json:"token_endpoint_auth_method"`
	GrantTypes    []string `json:"grant_types"`
	ResponseTypes []string `json:"response_types"`
}

type registration struct {
	ID       string `json:"client_id"`
	IssuedAt int64  `json:"client_id_issued_at"`
	Secret   string `json:"client_secret,omitempty"`
	// SecretExpiresAt is 0 (no expiry) if Secret is set, and otherwise omitted.
	SecretExpiresAt *int64 `json:"client_secret_expires_at,omitempty"`
	clientMetadata
}

func (s *Server) registerClient(r Request) (response registration, _ error) {
	body, err := r.readBody()
	if err != nil {
		return response, err
	}
	var requested clientMetadata
	if json.Unmarshal(body, &requested) != nil {
		return response, newBadRequestError(invalidMetadata, "the body is not valid client metadata; send a JSON object with client_name and a list of redirect_uris")
	}
	if len(requested.GrantTypes) > 0 && !slices.Contains(requested.GrantTypes, codeGrant) {
		return response, newBadRequestError(invalidMetadata, "a client can register only for authorization_code; a service gets its id and secret from `tessera app create`")
	}
	c, method := newClient(requested.Name, requested.RedirectURIs), authMethods[0]
	if slices.Contains(authMethods[1:], requested.AuthMethod) {
		method, response.Secret, response.SecretExpiresAt = requested.AuthMethod, uuid.NewV4().String(), new(int64)
		c.Secret = auth.ComputeDigest(response.Secret)
	}
	if err := c.validate(); err != nil {
		return response, err
	}
	response.ID, response.IssuedAt = c.encodeID(), time.Now().Unix()
	response.clientMetadata = clientMetadata{c.Name, c.RedirectURIs, method, []string{codeGrant, refreshGrant}, []string{"code"}}
	return response, s.registrationThrottle.Take(r.Context(), r.Peer.Key())
}
