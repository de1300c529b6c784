package auth

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"uuid"

	"tessera/internal/store/catalog"
	"tessera/internal/util/lazy"
	"tessera/schema/record"
)

// A Digest is the hex SHA-256 of a token. It is stored and kept in memory instead of the token.
type Digest string

// ComputeDigest returns the digest of token, or "" if token is empty. It trims surrounding whitespace, so a token of
// only whitespace is invalid rather than missing.
func ComputeDigest(token string) Digest {
	if token == "" {
		return ""
	}
	sum := sha256.Sum256([]byte(strings.TrimSpace(token)))
	return Digest(hex.EncodeToString(sum[:]))
}

// IsSignIn reports whether d identifies a sign-in rather than a single access token.
func (d Digest) IsSignIn() bool {
	_, ok := catalog.ParseSignInDigest(string(d))
	return ok
}

// DeriveSigningKey derives the key with which a client proves possession of token without sending it.
func DeriveSigningKey(token string) ed25519.PrivateKey {
	seed, _ := hkdf.Key(sha256.New, []byte(token), nil, "tessera-ws", ed25519.SeedSize) // fails only for a much longer key
	return ed25519.NewKeyFromSeed(seed)
}

func newToken() (string, record.Verifier) {
	token := uuid.NewV4().String()
	return token, newVerifier(token)
}

func newVerifier(token string) record.Verifier {
	return record.Verifier{Digest: string(ComputeDigest(token)), PublicKey: DeriveSigningKey(token).Public().(ed25519.PublicKey)}
}

var tokenPattern = lazy.Regexp(`[[:xdigit:]]{8}-[[:xdigit:]]{4}-4[[:xdigit:]]{3}-[[:xdigit:]]{4}-[[:xdigit:]]{12}`)

// RedactTokens replaces every substring that has the format of a token, so that text can be logged.
func RedactTokens(text string) string {
	if !strings.Contains(text, "-4") {
		return text // fast path that skips the regular expression
	}
	return tokenPattern().ReplaceAllLiteralString(text, "[token]")
}
