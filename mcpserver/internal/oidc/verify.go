package oidc

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/schema/record"
)

// algorithms excludes HMAC, whose verification key can also sign tokens.
var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

// clockSkew is the tolerance for the nbf claim.
const clockSkew = 10 * time.Second

// IsJWT reports whether token has the compact JWT format, which Tessera's own tokens never have.
func IsJWT(token string) bool { return strings.Count(token, ".") == 2 }

func newInvalidTokenError(format string, args ...any) error {
	return gate.Errorf(gate.Unauthenticated, "Invalid session: "+format, args...)
}

var (
	errUnknownKey = newInvalidTokenError("none of the provider's keys signed this token; sign in again")
	errNoKeys     = gate.Errorf(guard.Unavailable, "the gateway cannot fetch the provider's keys, and its log contains the cause; try again shortly")
)

func (p *Provider) verifyToken(ctx context.Context, token string) (*verifiedToken, error) {
	keys := p.keys.Load()
	v, err := p.verifyWithKeys(keys, token)
	if errors.Is(err, errUnknownKey) || errors.Is(err, errNoKeys) {
		p.refetchKeys(ctx, keys)
		return p.verifyWithKeys(p.keys.Load(), token)
	}
	return v, err
}

func (p *Provider) verifyWithKeys(keys *keySet, token string) (*verifiedToken, error) {
	digest, areKeysFresh := auth.ComputeDigest(token), time.Since(keys.getFetchTime()) < maxKeyAge
	if v, ok := keys.tokenCache.Get(digest); ok && areKeysFresh {
		return v, nil
	}
	jws, err := jose.ParseSignedCompact(token, algorithms)
	if err != nil {
		return nil, newInvalidTokenError("the token is not a JWT that is signed with RSA, ECDSA or Ed25519")
	}
	// Check the claims before the signature, so that only a token for this gateway can trigger a key fetch.
	payload := jws.UnsafePayloadWithoutVerification()
	tokenType, _ := jws.Signatures[0].Header.ExtraHeaders[jose.HeaderType].(string)
	v, err := p.readClaims(tokenType, payload)
	switch {
	case err != nil:
		return nil, err
	case !areKeysFresh:
		return nil, errNoKeys
	case !keys.verifySignature(jws):
		return nil, errUnknownKey
	}
	keys.tokenCache.Add(digest, v)
	return v, nil
}

// claims is a map because encoding/json matches struct fields case-insensitively.
type claims map[string]json.RawMessage

func getClaim[T any](c claims, name string) (value T, ok bool) {
	text, isPresent := c[name]
	ok = !isPresent || json.Unmarshal(text, &value) == nil
	return value, ok
}

func (c claims) getString(name string) string {
	value, _ := getClaim[string](c, name)
	return value
}

func (c claims) hasAny(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return c[name] != nil })
}

func (p *Provider) readClaims(tokenType string, payload []byte) (*verifiedToken, error) {
	var c claims
	_ = json.Unmarshal(payload, &c) // a malformed payload fails the issuer check
	audience, _ := getClaim[jwt.Audience](c, "aud")
	expiry, _ := getClaim[jwt.NumericDate](c, "exp")
	notBefore, isNotBeforeValid := getClaim[jwt.NumericDate](c, "nbf")
	if len(audience) == 0 && c.getString("client_id") != "" { // Amazon Cognito
		audience = jwt.Audience{c.getString("client_id")}
	}
	switch {
	case c.getString("iss") != p.Issuer:
		return nil, newInvalidTokenError("the token's issuer is %.200q, not %s; sign in there, or check the gateway's --oidc-issuer and --oidc-scope", c.getString("iss"), p.Issuer)
	case !c.isAccessToken(tokenType, audience):
		return nil, newInvalidTokenError("this is an ID token, or another JWT with no scope, scp or client_id claim; send the access token")
	case !c.hasAny("aud") && !slices.ContainsFunc(audience, p.IsAudience):
		return nil, newInvalidTokenError("the token has no aud claim; configure the provider to add %s, or start the gateway with the token's client_id as --oidc-audience", p.Audience)
	case !slices.ContainsFunc(audience, p.IsAudience):
		return nil, newInvalidTokenError("the token's audience is not %s; request that resource from the provider, or see the gateway's --oidc-audience and --oidc-scope", p.Audience)
	case c.getString("sub") == "" || expiry == 0 || !isNotBeforeValid:
		return nil, newInvalidTokenError("the token has no sub or exp claim, or its exp or nbf is not a number")
	case c.hasAny("cnf"):
		return nil, newInvalidTokenError("the token has a cnf claim, and key-bound tokens are not supported; request a bearer token")
	}
	distributedClaims, _ := getClaim[claims](c, "_claim_names")
	return &verifiedToken{notBefore: notBefore.Time(),
		HasGroupsOverage: distributedClaims.hasAny(p.GroupsClaim) || c.hasAny("hasgroups"),
		Assertion: auth.Assertion{
			Identity: record.Identity{Issuer: p.Issuer, Subject: c.getString("sub"), Groups: c.getStrings(p.GroupsClaim)},
			Name:     cmp.Or(c.getString("email"), c.getString("preferred_username")),
			// Hash only the payload: signatures are malleable, so a re-encoded token could evade revocation.
			Digest:     auth.ComputeDigest(string(payload)),
			ValidUntil: expiry.Time(),
		}}, nil
}

// isAccessToken distinguishes an access token from the ID and logout tokens that a provider signs with the
// same keys. Their audience is a client ID, which Entra ID and others also use as the audience of an API.
func (c claims) isAccessToken(tokenType string, audience jwt.Audience) bool {
	switch strings.TrimPrefix(strings.ToLower(tokenType), "application/") {
	case "at+jwt": // RFC 9068
		return true
	case "jwt", "":
	default:
		return false
	}
	if tokenUse := cmp.Or(c.getString("token_use"), c.getString("typ")); tokenUse != "" { // Cognito and Keycloak
		return tokenUse == "access" || tokenUse == "Bearer"
	}
	if c.hasAny("nonce", "at_hash", "c_hash", "s_hash", "events") {
		return false
	}
	if c.hasAny("scope", "scp", "client_id", "azpacr", "appidacr") { // Entra ID's app-only tokens have one of the last two
		return true
	}
	mayBeClientID := func(name string) bool { return !strings.Contains(name, "://") || name == c.getString("azp") }
	return !c.hasAny("auth_time") && !slices.ContainsFunc(audience, mayBeClientID)
}

// getStrings returns a claim that is a string or an array of strings. A dotted name is first looked up literally,
// because it may be a URL, and then as a path.
func (c claims) getStrings(name string) []string {
	if c.hasAny(name) {
		values, _ := getClaim[jwt.Audience](c, name)
		return values
	}
	parentName, rest, isNested := strings.Cut(name, ".")
	if !isNested {
		return nil
	}
	nestedClaims, _ := getClaim[claims](c, parentName)
	return nestedClaims.getStrings(rest)
}

func (v *verifiedToken) checkTimes() error {
	switch now := time.Now(); {
	case !now.Before(v.ValidUntil):
		return gate.TranslateError(auth.ErrExpired)
	case v.notBefore.After(now.Add(clockSkew)):
		return newInvalidTokenError("the token is not valid yet; check the clocks of the gateway and the provider")
	}
	return nil
}
