package auth

import (
	"context"
	"errors"
	"slices"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// maxPendingRequests bounds the pending requests, because a client can send any name.
const maxPendingRequests = 1000

// Consents manages the user's decisions on which client may use which tool on which project.
type Consents struct{ db catalog.Catalog }

// SetDecision stores the user's decision. It replaces the earlier decisions that it covers.
func (s *Consents) SetDecision(ctx context.Context, c record.Consent) error {
	if err := checkName("client", c.Client); err != nil {
		return err
	}
	if err := checkProjects(ctx, s.db, c.ProjectID); err != nil {
		return err
	}
	c.UpdatedAt = time.Now()
	return s.db.SetConsent(ctx, c)
}

// List returns all decisions and pending requests.
func (s *Consents) List(ctx context.Context) ([]record.Consent, error) { return s.db.ListConsents(ctx) }

// Delete removes the decisions and requests of client for projectID (0 for all) and tool (or [record.AllTools]), and
// returns their count.
func (s *Consents) Delete(ctx context.Context, client string, projectID int64, tool string) (int, error) {
	return s.db.DeleteConsents(ctx, client, projectID, tool)
}

// DeletePending removes a pending request that the user answered in the client. It does not remove a decision.
func (s *Consents) DeletePending(ctx context.Context, client string, projectID int64, tool string) error {
	return s.db.DeletePendingConsent(ctx, client, projectID, tool)
}

// A ConsentRequest describes a call that requires consent.
type ConsentRequest struct {
	Client, Tool string
	ProjectIDs   []int64
	// Arguments are shown to the user, and must contain no secret.
	Arguments string
	// ApprovedProjectIDs lists the projects that the user has approved for this call only.
	ApprovedProjectIDs []int64
}

// A ConsentResult lists the projects that block a call.
type ConsentResult struct {
	UndecidedIDs, DeniedIDs []int64
}

// IsAllowed reports whether the call may run.
func (v ConsentResult) IsAllowed() bool { return len(v.UndecidedIDs)+len(v.DeniedIDs) == 0 }

// Evaluate checks a call against the stored decisions. It consumes the single-use decisions that determine the
// result, and records a pending request for each project that has no decision.
func (s *Consents) Evaluate(ctx context.Context, req ConsentRequest) (ConsentResult, error) {
	for {
		decisions, err := s.db.ListDecidedConsents(ctx, req.Client, req.Tool)
		if err != nil {
			return ConsentResult{}, err
		}
		result, consumed := applyDecisions(req, decisions)
		if len(consumed) > 0 {
			err = s.db.ConsumeConsents(ctx, consumed)
		}
		if errors.Is(err, catalog.ErrNotFound) {
			continue // a concurrent call consumed one first
		}
		if err == nil && len(result.UndecidedIDs) > 0 {
			pending := record.Consent{Client: req.Client, Tool: req.Tool, Arguments: req.Arguments, UpdatedAt: time.Now()}
			err = s.db.AddPendingConsents(ctx, pending, result.UndecidedIDs, maxPendingRequests)
		}
		return result, err
	}
}

func applyDecisions(req ConsentRequest, decisions []record.Consent) (v ConsentResult, consumed []record.Consent) {
	byProject := make(map[int64]record.Consent, len(decisions))
	for _, c := range decisions {
		if c.Arguments != "" && c.Arguments != req.Arguments {
			continue
		}
		byProject[c.ProjectID] = c // a decision for the tool sorts after one for all tools, and overrides it
	}
	for _, id := range req.ProjectIDs {
		c, found := byProject[id]
		switch {
		case c.Decision == record.Denied:
			v.DeniedIDs = append(v.DeniedIDs, id)
		case !found && !slices.Contains(req.ApprovedProjectIDs, id):
			v.UndecidedIDs = append(v.UndecidedIDs, id)
		}
		if c.SingleUse {
			consumed = append(consumed, c)
		}
	}
	if !v.IsAllowed() {
		// A blocked call does not consume a single-use approval.
		consumed = slices.DeleteFunc(consumed, func(c record.Consent) bool { return c.Decision == record.Granted })
	}
	return v, consumed
}
