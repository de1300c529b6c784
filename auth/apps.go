package auth

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"
	"uuid"

	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
)

// MaxAppTokenTTL is the maximum TTL of an app's token.
const MaxAppTokenTTL = 2 * time.Hour

// ErrUnknownApp reports an invalid client ID or secret, without revealing which.
var ErrUnknownApp = errors.New("no app has this client_id and client_secret; create one with `tessera app create`")

// Apps manages the services that obtain tokens through the OAuth client-credentials grant.
type Apps struct{ tokens *Tokens }

// An App describes a registered service, without its secret.
type App struct {
	ClientID string
	// Name is the agent ID of the app's tokens.
	Name string
	Scope
	// Issuer is the agent that created the app.
	Issuer    string
	CreatedAt time.Time
}

func newApp(row catalog.App) App {
	return App{row.ClientID, row.AgentID, NewScopeFromRecord(row.Scope), row.Issuer, row.CreatedAt}
}

// Create registers an app whose tokens follow g. Its name is g.AgentID, or its client ID if that is empty. The
// secret cannot be retrieved later. The caller must check that issuer is global, because the app outlives the
// issuer's token.
func (a *Apps) Create(ctx context.Context, issuer Session, g Grant) (_ App, secret string, _ error) {
	id := "app-" + strings.ToLower(rand.Text())
	g.AgentID = cmp.Or(g.AgentID, id)
	if err := a.tokens.checkAgent(ctx, g.AgentID); err != nil {
		return App{}, "", err
	}
	if g.TTL > MaxAppTokenTTL {
		return App{}, "", newInvalidError("the ttl of an app's tokens must be at most two hours; the app itself is valid until it is removed")
	}
	stored, err := a.tokens.checkGrant(ctx, issuer, g)
	if err != nil {
		return App{}, "", err
	}
	stored.IssuerID, stored.DelegatorIDs = 0, nil
	row := catalog.App{ClientID: id, Grant: stored, TTL: g.TTL, CreatedAt: time.Now().UTC().Truncate(time.Millisecond)}
	secret = uuid.NewV4().String()
	err = a.tokens.db.AddApp(ctx, row, string(ComputeDigest(secret)))
	if errors.Is(err, catalog.ErrNameTaken) {
		err = newInvalidError("an app named %q exists; choose another name, or remove it first", g.AgentID)
	}
	if err != nil {
		return App{}, "", err
	}
	return newApp(row), secret, nil
}

// Issue creates a token for an app, or returns [ErrUnknownApp]. The app's earlier tokens remain valid.
func (a *Apps) Issue(ctx context.Context, clientID, secret string) (Issued, error) {
	if checkName("client_id", clientID) != nil {
		return Issued{}, ErrUnknownApp
	}
	token, verifier := newToken()
	row, err := a.tokens.db.AddAppToken(ctx, clientID, string(ComputeDigest(secret)), verifier, time.Now())
	if errors.Is(err, catalog.ErrNotFound) {
		err = ErrUnknownApp
	}
	if err != nil {
		return Issued{}, err
	}
	return Issued{AccessToken: token, Session: newSession(row)}, nil
}

// List returns all apps, sorted by name.
func (a *Apps) List(ctx context.Context) (apps []App, _ error) {
	rows, err := a.tokens.db.ListApps(ctx)
	for _, row := range rows {
		apps = append(apps, newApp(row))
	}
	return apps, err
}

// Remove deletes an app and revokes its tokens. It returns the number of tokens, or [ErrNotFound].
func (a *Apps) Remove(ctx context.Context, clientID string) (int, error) {
	n, err := a.tokens.db.DeleteApp(ctx, clientID)
	if errors.Is(err, catalog.ErrNotFound) {
		err = errkind.Errorf(ErrNotFound, "app not found; `tessera app list` lists the apps")
	}
	return n, err
}
