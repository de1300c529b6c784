package doctor

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"tessera/auth"
	"tessera/cmd/tessera/internal/clients"
	"tessera/internal/util/pathutil"
)

func loadEntry(client clients.Client) (entry clients.Entry, found bool, err error) {
	config, err := client.Load(".")
	if err != nil {
		return entry, false, err
	}
	return config.ParseEntry()
}

func (d Doctor) checkClients(ctx context.Context) (findings []Finding) {
	for _, client := range clients.All() {
		check := "client " + client.Name
		var problems []clients.Problem
		switch entry, found, err := loadEntry(client); {
		case err != nil:
			findings = append(findings, Finding{check, Failure, err.Error(), "Fix the file, then run `tessera setup " + client.Name + "`."})
		case found:
			problems = client.FindProblems(".", entry, d.Tools)
			if finding := d.checkClient(ctx, client, entry); finding.Status != OK || len(problems) == 0 {
				findings = append(findings, finding)
			}
		case isLaunchable(client):
			if problems = client.FindLaunchProblems("."); len(problems) == 0 {
				findings = append(findings, newOKFinding(check, "no entry here, so %s has the tools only under `tessera run`", client.Title))
			}
		}
		for _, problem := range problems {
			findings = append(findings, Finding{check, Warning, problem.Detail, problem.Remedy})
		}
	}
	if len(findings) == 0 {
		remedy := "In a project directory, run `tessera setup " + strings.Join(clients.ListNames(), "|") + "`."
		return []Finding{{"clients", Warning, "no client configuration in this directory has a Tessera entry, and no client that `tessera run` configures is on PATH", remedy}}
	}
	return findings
}

// isLaunchable reports whether client is installed, and run can configure it.
func isLaunchable(client clients.Client) bool {
	_, err := exec.LookPath(client.Name)
	return err == nil && slices.Contains(clients.ListLaunchable(), client.Name)
}

// checkClient never runs the entry's command, since the file may come from an untrusted clone.
func (d Doctor) checkClient(ctx context.Context, c clients.Client, e clients.Entry) Finding {
	newFinding := func(status Status, detail, remedy string) Finding {
		return Finding{"client " + c.Name, status, c.File + " " + detail, remedy}
	}
	setupCommand := "`tessera setup " + c.Name + "`"
	if e.Command == "" {
		return newOKFinding("client "+c.Name, "%s configures a server that %s does not start", c.File, c.Title)
	}
	if _, err := exec.LookPath(e.Command); err != nil && !strings.Contains(e.Command, "$") {
		return newFinding(Failure, fmt.Sprintf("starts %q, which was not found", e.Command), "Put it on PATH, or set its full path in the file.")
	}
	if name := strings.TrimSuffix(filepath.Base(e.Command), ".exe"); name == "tessera" && len(e.Args) > 0 && !slices.Contains(e.Args, "serve") {
		return newFinding(Failure, "does not start `tessera serve`", "Delete the entry, and run "+setupCommand+".")
	}
	isLocal := d.DataDir != nil && clients.FindRemoteURL(e.Args) == ""
	if dropped := e.ListDropped(d.StoreVariables); isLocal && len(dropped) > 0 {
		return newFinding(Warning, "does not forward "+strings.Join(dropped, ", ")+", so the server may not reach the team's store", "Run "+setupCommand+".")
	}
	if home, _ := pathutil.Resolve(e.Home); isLocal && e.Home != "" && !strings.Contains(e.Home, "$") && home != d.DataDir.Dir() {
		return newFinding(Warning, "uses another data directory, "+e.Home+", where tokens from this one are invalid", "Set "+clients.HomeVariable+" to one value in the file and the shell.")
	}
	forwardRemedy := "Remove " + clients.TokenVariable + " from the file, run " + setupCommand + ", and start the client with `tessera run`."
	switch {
	case clients.IsUnexpanded(e.Token):
		return newOKFinding("client "+c.Name, "%s reads its token from %s", c.File, e.Token)
	case e.Token != "":
		if isLocal {
			if _, err := auth.NewTokens(d.DataDir).Validate(ctx, e.Token); err != nil {
				return newFinding(Failure, "contains an invalid token: "+err.Error(), forwardRemedy)
			}
		}
		return newFinding(Warning, "contains a token, which anyone who can read the file can use", "Keep the file out of version control. Or: "+forwardRemedy)
	case !e.ForwardsToken:
		return newFinding(Warning, "does not forward "+clients.TokenVariable+", so the server may start with no token", "Run "+setupCommand+".")
	}
	return newOKFinding("client "+c.Name, "%s forwards %s", c.File, clients.TokenVariable)
}
