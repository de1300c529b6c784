package console

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"tessera/auth"
	"tessera/mcpserver/internal/guard"
	"tessera/schema/record"
)

type consentsView struct {
	Pending, Decided []consent
}

type consent struct {
	record.Consent
	Project, Description string
	// DeniedTools lists the denials of the same client and project, which allowing all tools would replace.
	DeniedTools []string
}

func (c *Console) loadConsents(r *http.Request, resolver *auth.Resolver) (any, error) {
	consents, err := c.auth.Consents.List(r.Context())
	var view consentsView
	for _, stored := range consents {
		item := consent{Consent: stored, Project: resolver.GetProject(stored.ProjectID).Name}
		if tool := c.gate.FindTool(stored.Tool); tool != nil {
			item.Description = tool.Description
		}
		if stored.Decision == record.Pending {
			for _, other := range consents {
				if other.Decision == record.Denied && other.Client == stored.Client && other.ProjectID == stored.ProjectID {
					item.DeniedTools = append(item.DeniedTools, other.Tool)
				}
			}
			view.Pending = append(view.Pending, item)
		} else {
			view.Decided = append(view.Decided, item)
		}
	}
	return view, err
}

func (c *Console) countPending(ctx context.Context) (int, error) {
	consents, err := c.auth.Consents.List(ctx)
	return len(slices.DeleteFunc(consents, func(c record.Consent) bool { return c.Decision != record.Pending })), err
}

// servePendingCount serves the badge's count. Pages poll it every few seconds, so it is not audited.
func (c *Console) servePendingCount(w http.ResponseWriter, r *http.Request) {
	n := 0
	_, err := c.gate.GetOperatorSession(r.Context())
	if err == nil {
		n, err = c.countPending(r.Context())
	}
	if err != nil {
		guard.WriteError(w, r, err)
		return
	}
	guard.WriteJSON(w, http.StatusOK, []byte(strconv.Itoa(n)))
}

func (c *Console) applyDecision(r *http.Request) (notice string, err error) {
	ctx := r.Context()
	d := record.Consent{Client: r.PostFormValue("client"), Tool: r.PostFormValue("tool"), Decision: record.Granted}
	d.ProjectID, _ = strconv.ParseInt(r.PostFormValue("project"), 10, 64)
	if d.Client == "" || d.ProjectID <= 0 || d.Tool != record.AllTools && c.gate.FindTool(d.Tool) == nil {
		return "", errBadForm
	}
	verb, outcome := "grant", "may now use "+d.Tool
	switch r.PostFormValue("answer") {
	case "always":
	case "once":
		d.SingleUse, d.Arguments, outcome = true, r.PostFormValue("arguments"), "may use "+d.Tool+" once"
	case "all":
		d.Tool, outcome = record.AllTools, "may now use every tool"
	case "deny":
		verb, d.Decision, outcome = "deny", record.Denied, "is refused "+d.Tool
	case "forget":
		verb, outcome = "forget", "no longer has that decision"
	default:
		return "", errBadForm
	}
	err = c.authorize(ctx, "consent "+verb, struct {
		Client    string `json:"client"`
		ProjectID int64  `json:"project_id"`
		Tool      string `json:"tool"`
		Once      bool   `json:"once,omitempty"`
	}{d.Client, d.ProjectID, d.Tool, d.SingleUse})
	if err != nil {
		return "", err
	}
	resolver, err := c.newResolver(ctx)
	switch {
	case err != nil:
	case verb == "forget":
		_, err = c.auth.Consents.Delete(ctx, d.Client, d.ProjectID, d.Tool)
	default:
		err = c.auth.Consents.SetDecision(ctx, d)
	}
	return fmt.Sprintf("%s %s on %s.", d.Client, outcome, resolver.GetProject(d.ProjectID).Name), err
}
