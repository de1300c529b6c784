package catalog

import (
	"context"
	"strconv"
	"strings"
	"time"

	"tessera/schema/record"
)

// SignIns stores the authorizations that users have granted to OAuth clients. Each has one current secret: first an
// authorization code, then a refresh token. Once its code is exchanged, it also has one token, and is deleted with
// that token.
type SignIns interface {
	// ListSignIns returns the sign-ins that have a token.
	ListSignIns(ctx context.Context) ([]SignIn, error)
	// GetSignInBySecret finds a sign-in by the digest of its current secret or of any earlier one.
	GetSignInBySecret(ctx context.Context, digest string) (SignIn, error)
	// AddSignIn consumes a pairing code as [Tokens.ClaimToken] does, but stores its offer in a sign-in. It ignores
	// c.Verifier, and deletes the sign-ins whose codes have expired unused.
	AddSignIn(ctx context.Context, c Claim, a record.Authorization, secret string, codeValidUntil time.Time) error
	// RenewSignIn creates the sign-in's token, or replaces its verifier and expiry. It returns ErrNotFound if
	// s.Secret is used or expired, or if the issuer's token became invalid before the code was exchanged.
	RenewSignIn(ctx context.Context, s SignIn, r Renewal) (record.Token, error)
	// ExtendSignIn sets the expiry times of the sign-in's token from r, and keeps its secrets.
	// It returns ErrNotFound if the token is no longer renewable, or no longer has r.Verifier.
	ExtendSignIn(ctx context.Context, s SignIn, r Renewal) (record.Token, error)
	// GetTokenClientID returns the id of the client or app to which a token was issued.
	GetTokenClientID(ctx context.Context, tokenID int64) (string, error)
}

const signInDigestPrefix = "id:"

// FormatSignInDigest returns a pseudo-digest that identifies a renewable token across rotations of its secret. The
// methods of [Tokens] accept it as a digest. It is not a valid SHA-256, so no client can present it.
func FormatSignInDigest(tokenID int64) string {
	return signInDigestPrefix + strconv.FormatInt(tokenID, 10)
}

// ParseSignInDigest is the inverse of [FormatSignInDigest].
func ParseSignInDigest(digest string) (tokenID int64, ok bool) {
	text, ok := strings.CutPrefix(digest, signInDigestPrefix)
	if ok {
		tokenID, _ = strconv.ParseInt(text, 10, 64) // on failure it is 0, which matches no token
	}
	return tokenID, ok
}

// A SignIn is a row of the sign_ins table.
type SignIn struct {
	ID int64
	// TokenID is 0 until the code is exchanged.
	TokenID int64
	record.Authorization
	Offer Offer
	// Secret is the digest of its code, or of its newest refresh token.
	Secret string
	// StartedAt is the creation time of its token.
	StartedAt time.Time
	// RefreshedAt and RefreshSalt describe the last rotation of the refresh token. They are zero before the first.
	RefreshedAt time.Time
	RefreshSalt string
}

// A Renewal contains the new secret and access token of a sign-in.
type Renewal struct {
	Secret, RefreshSalt         string
	Verifier                    record.Verifier
	Now, ValidUntil, RenewUntil time.Time
}

// Apps stores the services that authenticate with a client secret.
type Apps interface {
	// ListApps returns all apps, sorted by name.
	ListApps(ctx context.Context) ([]App, error)
	// AddApp stores an app with the digest of its secret. It returns ErrNameTaken if another app has the name.
	AddApp(ctx context.Context, app App, secret string) error
	// AddAppToken returns ErrNotFound unless an app matches clientID and secret.
	AddAppToken(ctx context.Context, clientID, secret string, v record.Verifier, now time.Time) (record.Token, error)
	// DeleteApp also deletes the app's tokens, and returns their count.
	DeleteApp(ctx context.Context, clientID string) (int, error)
}

// An App is issued the tokens that its Offer describes. The offer's AgentID is the app's name.
type App struct {
	ClientID string
	Offer
	CreatedAt time.Time
}
