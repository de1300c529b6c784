package console

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"tessera/auth"
	"tessera/internal/util/timeparse"
	"tessera/mcpserver/internal/gate"
)

type pairView struct {
	*auth.Resolver
	// Form contains the submitted values, to display them again after a validation error.
	Form            url.Values
	ValidationError string

	// Nonce identifies one rendering of the form.
	Nonce string
	pairingResult
	Pending []pendingCode
}

// A pairingResult is a created code. The console keeps the last one, so that a reload or a repeated submission shows
// it again instead of creating another.
type pairingResult struct {
	gate.Pairing
	Scope token
	TTL   string
	// submission is the encoded form, which includes its nonce.
	submission string
}

type pendingCode struct {
	auth.PendingCode
	Access token
}

// IsChecked reports whether the form's checkbox for field and id was checked.
func (v pairView) IsChecked(field string, id int64) bool {
	return slices.Contains(v.Form[field], strconv.FormatInt(id, 10))
}

func (c *Console) newPairView(ctx context.Context, resolver *auth.Resolver) (pairView, error) {
	view := pairView{Resolver: resolver, Nonce: rand.Text()}
	codes, err := c.auth.Tokens.ListPendingCodes(ctx)
	for _, code := range codes {
		view.Pending = append(view.Pending, pendingCode{code, describeScope(code.Scope, resolver)})
	}
	return view, err
}

func (c *Console) loadPairForm(r *http.Request, resolver *auth.Resolver) (any, error) {
	view, err := c.newPairView(r.Context(), resolver)
	c.pairingMu.Lock()
	defer c.pairingMu.Unlock()
	if r.URL.Query().Has("created") && view.isPending(c.lastPairing.Code) {
		view.pairingResult = c.lastPairing
	}
	return view, err
}

func (v pairView) isPending(code string) bool {
	return slices.ContainsFunc(v.Pending, func(pending pendingCode) bool { return pending.Matches(code) })
}

func (c *Console) createPairingCode(r *http.Request, resolver *auth.Resolver) (any, error) {
	const resultView = redirect("pair?created")
	if r.ParseForm() != nil {
		return nil, errBadForm
	}
	c.pairingMu.Lock()
	defer c.pairingMu.Unlock()
	view, err := c.newPairView(r.Context(), resolver)
	if err != nil {
		return nil, err
	}
	if r.PostForm.Encode() == c.lastPairing.submission && view.isPending(c.lastPairing.Code) {
		return resultView, nil
	}
	view.Form = r.PostForm
	grant, err := readGrant(r.PostForm)
	if err != nil {
		view.ValidationError = err.Error()
		return view, nil
	}
	// A double click cancels the first request, whose code must still be remembered.
	pairing, err := c.gate.CreatePairingCode(context.WithoutCancel(r.Context()), c.gate.NewConsoleConn(changeTransport), clientName, grant, readTTL(r.PostForm) != "")
	if errors.Is(err, auth.ErrInvalid) || errors.Is(err, auth.ErrNotFound) {
		view.ValidationError = err.Error()
		return view, nil
	}
	c.lastPairing = pairingResult{pairing, describeScope(grant.Scope, resolver), readTTL(r.PostForm), r.PostForm.Encode()}
	return resultView, err
}

func (c *Console) cancelPairingCode(r *http.Request) (notice string, err error) {
	if err := c.authorize(r.Context(), "pair cancel", struct{}{}); err != nil {
		return "", err
	}
	if isCancelled, err := c.auth.Tokens.CancelCode(r.Context(), auth.Digest(r.PostFormValue("digest"))); !isCancelled {
		return "That code was already used, cancelled or expired.", err
	}
	return "Cancelled the code.", nil
}

func readGrant(form url.Values) (g auth.Grant, err error) {
	g.AgentID = strings.TrimSpace(form.Get("agent"))
	for line := range strings.Lines(form.Get("paths")) {
		if glob := strings.TrimSpace(line); glob != "" {
			g.Scope.Paths = append(g.Scope.Paths, glob)
		}
	}
	g.Scope.ProjectIDs, g.Scope.CollectionIDs = readIDs(form["project"]), readIDs(form["collection"])
	switch projects, collections := len(g.Scope.ProjectIDs) > 0, len(g.Scope.CollectionIDs) > 0; {
	case projects && collections:
		return g, errors.New("a token grants projects or collections, not both; uncheck one kind")
	case projects:
		g.Scope.Level = auth.Project
	case collections:
		g.Scope.Level = auth.Collection
	default:
		return g, errors.New("check at least one project or collection")
	}
	g.TTL, err = timeparse.Duration(cmp.Or(readTTL(form), auth.DefaultTTL.String()))
	return g, err
}

func readTTL(form url.Values) string { return strings.TrimSpace(form.Get("ttl")) }

// readIDs parses a non-numeric value as 0, which is never a valid ID.
func readIDs(texts []string) (ids []int64) {
	for _, text := range texts {
		id, _ := strconv.ParseInt(text, 10, 64)
		ids = append(ids, id)
	}
	return ids
}
