package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/cmd/tessera/internal/remote"
	"tessera/indexer"
	"tessera/internal/toolapi"
	"tessera/mcpserver/gateway"
)

// ballastBytes is allocated and never touched. A server's live heap is so small that the garbage collector
// would otherwise run every few calls, and a higher GOGC would multiply the memory use of indexing.
const ballastBytes = 6 << 20

type serveOptions struct {
	projects                          []string
	requireAuth, askConsent, noWatch  bool
	remoteURL, format, metricsAddress string
	gateway                           gateway.Options
	// gatewayFlags are the flags that require --http.
	gatewayFlags *pflag.FlagSet
}

func (o *serveOptions) addFlags(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.StringArrayVar(&o.projects, "project", nil, "index this `directory` in the background, and serve only it (repeatable)")
	flags.BoolVar(&o.requireAuth, "require-auth", false, "deny calls with no token")
	flags.BoolVar(&o.askConsent, "ask-consent", false, "require user consent for each client, project and tool")
	flags.BoolVar(&o.noWatch, "no-watch", false, "update the indexes only at startup")
	flags.StringVar(&o.format, "format", "", "the default reply `format`: json, or text, which has shorter replies and tool definitions")
	flags.StringVar(&o.remoteURL, "remote", "", "forward all messages to the gateway at this `URL`")
	o.gatewayFlags = newGatewayFlags(&o.gateway)
	addMetricsFlag(o.gatewayFlags, &o.metricsAddress)
	flags.AddFlagSet(o.gatewayFlags)
}

func newGatewayFlags(o *gateway.Options) *pflag.FlagSet {
	flags := pflag.NewFlagSet("gateway", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.StringVar(&o.Address, "http", "", "run a gateway at this `HOST:PORT`; port 0 selects a free port")
	flags.BoolVar(&o.Pairing, "pairing", false, "allow a client to connect with no token and claim a code from tessera pair")
	flags.BoolVar(&o.OAuth, "oauth", false, "enable OAuth sign-in, with a code from tessera pair or an app's client credentials")
	flags.StringVar(&o.OIDCIssuer, "oidc-issuer", "", "accept tokens from the identity provider at this `URL`, for users who have a grant")
	flags.StringArrayVar(&o.OIDCAudiences, "oidc-audience", nil, "the required `audience` of the provider's tokens (repeatable; default: the gateway's URL)")
	flags.StringArrayVar(&o.OIDCScopes, "oidc-scope", nil, "a `scope` that clients request from the provider (repeatable; default: openid)")
	flags.StringVar(&o.OIDCGroupsClaim, "oidc-groups-claim", "", "the `claim` that lists a user's groups (default: "+gateway.DefaultGroupsClaim+")")
	flags.StringVar(&o.PublicURL, "public-url", "", "the external `URL` of the gateway, such as that of a reverse proxy")
	flags.StringArrayVar(&o.Workspaces, "workspace", nil, "allow callers to register projects under this `directory` (repeatable; default: the working directory)")
	flags.IntVar(&o.MaxFiles, "max-files", gateway.DefaultMaxFiles, "the maximum number of files in a project that a caller registers")
	flags.IntVar(&o.Rate, "rate", gateway.DefaultRate, "the rate limit of each token, in calls per minute")
	flags.BoolVar(&o.AllowPublic, "allow-public", false, "allow a non-loopback address; requires TLS or --behind-proxy")
	flags.StringVar(&o.TLSCert, "tls-cert", "", "serve HTTPS with the certificate in this PEM `file`")
	flags.StringVar(&o.TLSKey, "tls-key", "", "the PEM `file` of the certificate's private key")
	flags.BoolVar(&o.BehindProxy, "behind-proxy", false, "trust the X-Forwarded headers of a reverse proxy that terminates TLS")
	flags.StringSliceVar(&o.AllowCIDRs, "allow-cidr", nil, "accept only peers in this `range`, such as 10.0.0.0/8 (repeatable)")
	flags.StringSliceVar(&o.AllowOrigins, "allow-origin", nil, "also accept browser requests from this `origin`, such as https://app.example.com (repeatable)")
	flags.StringSliceVar(&o.AllowHosts, "allow-host", nil, "also accept this `name` in the Host header (repeatable)")
	return flags
}

// validateFlags rejects a flag that would have no effect, since the user may rely on it for access control.
func (o *serveOptions) validateFlags(a *app) (err error) {
	a.command.Flags().Visit(func(f *pflag.Flag) {
		switch {
		case a.isFlagSet("remote"):
			if !slices.Contains([]string{"remote", "pairing", "format", "verbose"}, f.Name) {
				err = a.newUsageError("--%s has no effect with --remote, since the gateway's options apply; omit it", f.Name)
			}
		case o.gatewayFlags.Lookup(f.Name) != nil && !a.isFlagSet("http"):
			err = a.newUsageError("--%s is for a gateway; add --http HOST:PORT", f.Name)
		}
	})
	if err == nil && o.format != "" && o.format != toolapi.FormatJSON && o.format != toolapi.FormatText {
		err = a.newUsageError("--format must be json or text, not %q", o.format)
	}
	return err
}

func newServeCommand(a *app) *cobra.Command {
	return bindCommand(a, runServe, &cobra.Command{
		Use: "serve", Short: "Serve MCP on stdin and stdout, or over HTTP", Args: cobra.NoArgs, Annotations: selfAuthorizing,
		Long: `Serve MCP on stdin and stdout, and keep the indexes up to date.

A call's token is its session_id argument, else the one in initializationOptions,
else TESSERA_SESSION_ID. A call with none is denied, except in dev mode, which is
unscoped and ends when the first token is issued.

With --http the server is a network gateway, and each caller sends its own token. With
--remote it bridges stdin and stdout to such a gateway, and opens no local index.`,
		Example: `  tessera serve --project .
  tessera serve --http 127.0.0.1:7777 --workspace /srv/code
  tessera serve --remote http://127.0.0.1:7777`,
	})
}

func runServe(ctx context.Context, a *app, opts *serveOptions, _ []string) error {
	if err := opts.validateFlags(a); err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE) // a client may close stderr and continue to send requests
	defer runtime.KeepAlive(make([]byte, ballastBytes))
	a.options.Projects, a.options.RequireAuth, a.options.AskConsent = opts.projects, opts.requireAuth, opts.askConsent
	a.isServer, a.options.TextReplies, a.options.Freshness = true, opts.format == toolapi.FormatText, indexer.Watch
	if opts.noWatch {
		a.options.Freshness = indexer.Manual
	}
	switch {
	case a.isFlagSet("remote"):
		return a.serveBridge(ctx, opts)
	case a.isFlagSet("http"):
		return a.serveGateway(ctx, opts)
	case getSocketPath() != "" && (len(opts.projects) > 0 || opts.askConsent):
		return a.newUsageError("--project and --ask-consent have no effect when `tessera run` serves the client; omit them")
	case getSocketPath() != "":
		return a.relayToSocket(ctx, getSocketPath())
	}
	a.options.WorkDir = "."
	if err := a.open(ctx); err != nil {
		return err
	}
	stdin, restore := makePollable(os.Stdin, os.Stdout, os.Stderr)
	defer restore()
	return a.server.ServeStdio(ctx, stdin, a.stdout.file)
}

func (a *app) serveGateway(ctx context.Context, opts *serveOptions) error {
	switch {
	case opts.gateway.Address == "":
		return errors.New("--http needs HOST:PORT, such as 127.0.0.1:7777")
	case opts.gateway.Rate < 1 || opts.gateway.MaxFiles < 1:
		return errors.New("--rate and --max-files must be above 0")
	}
	if err := a.authorize(ctx, "serve --http", a.collectAuditFields()); err != nil {
		return err
	}
	g, err := gateway.Listen(a.dataDir, a.server, opts.gateway)
	if err != nil {
		return err
	}
	stop, err := a.serveMetrics(opts.metricsAddress, g.ListCollectors()...)
	if err != nil {
		return err
	}
	defer stop()
	a.printStatus("Listening on %s", g.URL())
	return g.Serve(ctx)
}

func (a *app) serveBridge(ctx context.Context, opts *serveOptions) error {
	g, err := remote.Parse(opts.remoteURL)
	if err != nil {
		return err
	}
	if err := a.openLog(); err != nil {
		return err
	}
	source := remote.NewStaticSource(a.options.Token)
	if !opts.gateway.Pairing {
		source, err = a.loadTokenSource(ctx, g)
		if ctx.Err() != nil {
			return nil // a signal is a normal shutdown, as for a running server
		}
		if err != nil {
			return fmt.Errorf("%w\nTo start with no token and claim a code, add --pairing", err)
		}
	}
	return g.RunBridge(ctx, source, opts.format, a.stdin, a.stdout.file, a.options.Logger)
}

// loadTokenSource returns the command's token or, if it has none, the credentials that login stored for g.
func (a *app) loadTokenSource(ctx context.Context, g remote.Gateway) (remote.Source, error) {
	if a.options.Token != "" {
		return remote.NewStaticSource(a.options.Token), nil
	}
	return g.NewKeystoreSource(ctx)
}
