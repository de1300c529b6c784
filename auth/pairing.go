package auth

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"tessera/internal/store/catalog"
)

const (
	// PairingCodeTTL is the validity period of a pairing code.
	PairingCodeTTL = 10 * time.Minute
	// ClaimWindow is the sliding window in which failed claims are counted.
	ClaimWindow     = time.Minute
	maxFailedClaims = 5

	// codeAlphabet omits the confusable 0, O, 1, I and L, and also 2, 5, 8 and U, which resemble Z, S, B and V.
	codeAlphabet = "ABCDEFGHJKMNPQRSTVWXYZ34679"
	codeLength   = 6
)

// Errors from [Tokens.Claim].
var (
	ErrInvalidCode = errors.New("invalid claim code: it is wrong, used or expired; ask the user for a new one from `tessera pair`")
	ErrThrottled   = errors.New("too many wrong claim codes; wait a minute, then try again")
)

// Pair returns a code that [Tokens.Claim] exchanges for a token. g.TTL starts at the claim, and an empty g.AgentID
// defaults to the client's name. [SignIns.Approve] also accepts the code, and g.TTL then limits the sign-in.
func (t *Tokens) Pair(ctx context.Context, issuer Session, g Grant) (code string, err error) {
	return t.createCode(ctx, issuer, g, false)
}

// PairRenewable is Pair for a default TTL, which limits a claimed token but not a sign-in.
func (t *Tokens) PairRenewable(ctx context.Context, issuer Session, g Grant) (code string, err error) {
	return t.createCode(ctx, issuer, g, true)
}

func (t *Tokens) createCode(ctx context.Context, issuer Session, g Grant, isRenewable bool) (code string, err error) {
	if g.AgentID != "" {
		if err := t.checkAgent(ctx, g.AgentID); err != nil {
			return "", err
		}
	}
	stored, err := t.checkGrant(ctx, issuer, g)
	if err != nil {
		return "", err
	}
	for {
		code, now := newCode(), time.Now()
		err := t.db.AddClaimCode(ctx, computeCodeDigest(code), catalog.Offer{Grant: stored, TTL: g.TTL, Renewable: isRenewable}, now, now.Add(PairingCodeTTL))
		switch {
		case err == nil:
			return code, nil
		case !errors.Is(err, catalog.ErrNameTaken):
			return "", err
		}
	}
}

// A PendingCode describes a pairing code that can still be claimed. The code itself is not stored.
type PendingCode struct {
	Digest Digest
	// AgentID is "" if it defaults to the client's name.
	AgentID, Issuer string
	Scope           Scope
	ValidUntil      time.Time
}

// Matches reports whether p describes code.
func (p PendingCode) Matches(code string) bool { return string(p.Digest) == computeCodeDigest(code) }

// ListPendingCodes returns the unused, unexpired codes, oldest first.
func (t *Tokens) ListPendingCodes(ctx context.Context) (codes []PendingCode, _ error) {
	rows, err := t.db.ListClaimCodes(ctx, time.Now())
	for _, row := range rows {
		codes = append(codes, PendingCode{Digest(row.Digest), row.Offer.AgentID, row.Offer.Issuer, NewScopeFromRecord(row.Offer.Scope), row.ValidUntil})
	}
	return codes, err
}

// CancelCode invalidates the code with the given [PendingCode] digest, and reports whether it was unused.
func (t *Tokens) CancelCode(ctx context.Context, digest Digest) (bool, error) {
	deletedCount, err := t.db.DeleteClaimCode(ctx, string(digest))
	return deletedCount > 0, err
}

// Claim consumes code and returns its token.
func (t *Tokens) Claim(ctx context.Context, code, client string) (token string, _ Session, err error) {
	token, verifier := newToken()
	claim := newClaim(code, client)
	claim.Verifier = verifier
	row, err := t.db.ClaimToken(ctx, claim)
	if err != nil {
		return "", Session{}, mapClaimError(err)
	}
	return token, newSession(row), nil
}

func newClaim(code, client string) catalog.Claim {
	return catalog.Claim{Code: computeCodeDigest(code), AgentID: client, Now: time.Now(), MaxFailures: maxFailedClaims, Window: ClaimWindow}
}

func mapClaimError(err error) error {
	switch {
	case errors.Is(err, catalog.ErrNotFound):
		return ErrInvalidCode
	case errors.Is(err, catalog.ErrThrottled):
		return ErrThrottled
	}
	return err
}

func newCode() string {
	// Rejection sampling keeps the characters uniformly distributed.
	var code []byte
	for len(code) < codeLength {
		var b [1]byte
		_, _ = rand.Read(b[:]) // never fails
		if i := int(b[0] % 32); i < len(codeAlphabet) {
			code = append(code, codeAlphabet[i])
		}
	}
	return string(code[:4]) + "-" + string(code[4:])
}

// computeCodeDigest ignores letter case, spaces and the hyphen.
func computeCodeDigest(code string) string {
	return string(ComputeDigest(strings.ToUpper(strings.NewReplacer("-", "", " ", "").Replace(code))))
}
