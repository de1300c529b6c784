package doctor

import (
	"context"
	"net/netip"
	"net/url"
	"slices"

	"github.com/dustin/go-humanize/english"

	"tessera/auth"
	"tessera/cmd/tessera/internal/clients"
	"tessera/cmd/tessera/internal/remote"
	"tessera/internal/render"
	"tessera/internal/toolapi"
)

// ListConfiguredGateways returns the URLs of the gateways in the working directory's client configurations.
func ListConfiguredGateways() (urls []string) {
	for _, client := range clients.All() {
		entry, _, _ := loadEntry(client) // checkClients reports an error
		if url := clients.FindRemoteURL(entry.Args); url != "" && !slices.Contains(urls, url) {
			urls = append(urls, url)
		}
	}
	return urls
}

func (d Doctor) checkGateways(ctx context.Context) (findings []Finding) {
	urls := []string{d.GatewayURL}
	if d.GatewayURL == "" {
		urls = ListConfiguredGateways()
	}
	for _, url := range urls {
		findings = append(findings, d.checkGateway(ctx, url))
	}
	return findings
}

// checkGateway connects with the credentials that `serve --remote` would use.
func (d Doctor) checkGateway(ctx context.Context, url string) Finding {
	const check = "gateway"
	g, err := remote.Parse(url)
	if err != nil {
		return Finding{check, Failure, err.Error(), "Correct the URL."}
	}
	quotedURL := render.QuoteShell(string(g))
	// A configuration may come from an untrusted clone. A stored login is bound to its URL, but a token is not.
	if d.Token != "" && d.GatewayURL == "" && !isLoopback(g) {
		return Finding{check, Warning, string(g) + " was not checked, since only a file names it and it would receive your token", "If you trust it, run `tessera doctor --remote " + quotedURL + "`."}
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	source := remote.NewStaticSource(d.Token)
	if d.Token == "" {
		source, err = g.NewKeystoreSource(ctx)
	}
	if err == nil {
		err = g.CheckSource(ctx, source)
	}
	if err != nil {
		return Finding{check, Failure, auth.RedactTokens(err.Error()), "Check that the gateway is running, and set " + clients.TokenVariable + " to one of its tokens or run `tessera login " + quotedURL + "`."}
	}
	var status toolapi.StatusReply
	switch err := g.Call(ctx, source, toolapi.StatusArgs{}.ToolName(), struct{}{}, &status); {
	case err != nil: // the token's tool allowlist may omit status
		return newOKFinding(check, "%s accepted the token", g)
	case len(status.Projects) == 0:
		return Finding{check, Warning, string(g) + " accepted the token, which can read no project", "Ask the gateway's operator for access to a project."}
	}
	return newOKFinding(check, "%s accepted the token, which can read %s", g, english.Plural(max(status.Total, len(status.Projects)), "project", ""))
}

func isLoopback(g remote.Gateway) bool {
	parsed, err := url.Parse(string(g))
	if err != nil {
		return false
	}
	address, _ := netip.ParseAddr(parsed.Hostname())
	return address.IsLoopback() || parsed.Hostname() == "localhost"
}
