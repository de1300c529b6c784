package gate

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"

	"tessera/auth"
	"tessera/internal/render"
	"tessera/schema/record"
)

// An Answer is the user's response to a consent prompt.
type Answer int

// The answers. No stores nothing, so the request remains pending for `tessera consent`.
const (
	No Answer = iota
	YesOnce
	YesAlways
)

// A Question is the consent prompt for one call.
type Question struct {
	Text string
	// Subject is a digest of the token, the text and the complete arguments. An answer is valid only for a question
	// with the same subject.
	Subject [sha256.Size]byte
}

func (c *Call) newQuestion(text string) Question {
	subject, _ := json.Marshal([]any{[]byte(c.token), text, c.args}) // the arguments were decoded from JSON
	return Question{text, sha256.Sum256(subject)}
}

// maxNamedProjects limits the length of a refusal for a call that spans many projects.
const maxNamedProjects = 10

func (c *Call) checkConsent(ctx context.Context, t *Tool) error {
	if !c.gate.opts.AskConsent || c.conn.origin == ownerOrigin {
		return nil
	}
	request := auth.ConsentRequest{Client: c.Client, Tool: t.Name, ProjectIDs: c.Projects, Arguments: c.args.formatRedacted()}
	result, err := c.Auth.Consents.Evaluate(ctx, request)
	if err == nil && len(result.DeniedIDs) == 0 && len(result.UndecidedIDs) > 0 && c.RequestConsent != nil {
		result, err = c.promptForConsent(ctx, t, request, result)
	}
	if err != nil || result.IsAllowed() {
		return err
	}
	c.Projects = nil // no project was read
	return c.newConsentError(ctx, t, result)
}

func (c *Call) promptForConsent(ctx context.Context, t *Tool, request auth.ConsentRequest, result auth.ConsentResult) (auth.ConsentResult, error) {
	projects, err := c.gate.catalog.ListProjectsByID(ctx, result.UndecidedIDs)
	if err != nil {
		return result, err
	}
	answer := c.RequestConsent(ctx, c.newQuestion(fmt.Sprintf("May %q use %s on %s?%s", c.Client, t.Name, formatProjects(projects), c.describeCall(t))))
	if answer == No {
		return result, nil
	}
	// The token may have been revoked while the user decided.
	if err := c.recheckAccess(ctx, c.Projects); err != nil {
		return result, err
	}
	for _, id := range result.UndecidedIDs {
		if answer == YesAlways {
			err = c.Auth.Consents.SetDecision(ctx, record.Consent{Client: c.Client, ProjectID: id, Tool: t.Name, Decision: record.Granted})
		} else {
			err = c.Auth.Consents.DeletePending(ctx, c.Client, id, t.Name)
		}
		if err != nil {
			return result, err
		}
	}
	request.ApprovedProjectIDs = result.UndecidedIDs
	return c.Auth.Consents.Evaluate(ctx, request)
}

func (c *Call) newConsentError(ctx context.Context, t *Tool, result auth.ConsentResult) error {
	ids, state := result.UndecidedIDs, "needs the user's consent"
	if len(result.DeniedIDs) > 0 {
		ids, state = result.DeniedIDs, "was denied consent"
	}
	projects, err := c.gate.catalog.ListProjectsByID(ctx, ids)
	if err != nil {
		return err
	}
	projects = projects[:min(len(projects), maxNamedProjects)]
	var command strings.Builder
	command.WriteString("tessera consent grant --client " + render.QuoteShell(c.Client))
	for _, p := range projects {
		command.WriteString(" --project " + render.QuoteShell(p.Name))
	}
	projectList := formatProjects(projects)
	if omittedCount := len(ids) - len(projects); omittedCount > 0 {
		projectList += fmt.Sprintf(" and %d more", omittedCount)
	}
	return Errorf(ConsentRequired, "%s: client %q %s to use %s on %s.%s\nAsk the user to run: %s --tool %s",
		ConsentRequired, c.Client, state, t.Name, projectList, c.describeCall(t), command.String(), t.Name)
}

func (c *Call) describeCall(t *Tool) string {
	return fmt.Sprintf("\nDescription: %s\nParameters: %s\nThis call: %s", t.Description, strings.Join(t.listParamNames(), ", "), c.args.formatRedacted())
}

func formatProjects(projects []record.Project) string {
	names := make([]string, len(projects))
	for i, p := range projects {
		names[i] = fmt.Sprintf("project %q (id %d)", p.Name, p.ID)
	}
	return strings.Join(names, ", ")
}
