package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"tessera/cmd/tessera/internal/remote"
)

type loginOptions struct {
	useToken bool
	clientID string
	port     int
}

func (o *loginOptions) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.useToken, "token", false, "prompt for a token, even if the gateway supports sign-in")
	flags.StringVar(&o.clientID, "client-id", "", "the `id` of a public client, for a provider without dynamic client registration")
	flags.IntVar(&o.port, "port", 0, "the `port` of the redirect URI, http://127.0.0.1:PORT/callback (default: any free port)")
}

func newLoginCommand(a *app) *cobra.Command {
	return bindCommand(a, runLogin, &cobra.Command{
		Use: "login URL", Short: "Sign in to a gateway, and store the tokens in the OS keystore", Args: cobra.ExactArgs(1), Annotations: selfAuthorizing,
		Long: `Sign in to a gateway in a browser, and store the tokens in the OS keystore, where
"tessera serve --remote URL" reads and refreshes them. BROWSER selects the browser.

A token on stdin is validated and stored instead. If the gateway has no sign-in, the
command prompts for a token. Without a keystore, use TESSERA_SESSION_ID.`,
		Example: "  tessera login http://127.0.0.1:7777",
	})
}

func runLogin(ctx context.Context, a *app, opts *loginOptions, args []string) error {
	g, err := a.authorizeKeystoreAccess(ctx, args[0])
	if err != nil {
		return err
	}
	if err = a.logIn(ctx, g, opts); err == nil {
		a.printStatus("The OS keystore has the token for %s.", g)
	}
	return err
}

// authorizeKeystoreAccess parses a gateway URL and denies scoped tokens. It calls the gate
// only under a token, since a gateway's client needs no data directory.
func (a *app) authorizeKeystoreAccess(ctx context.Context, url string) (remote.Gateway, error) {
	g, err := remote.Parse(url)
	if err == nil && a.options.Token != "" {
		if err = a.authorizeCommand(ctx); err != nil {
			err = fmt.Errorf("%w\nRun %s without %s", err, a.command.Name(), tokenVariable)
		}
	}
	return g, err
}

var errNoToken = errors.New("no token was given; type it, or pipe it to stdin")

func (a *app) logIn(ctx context.Context, g remote.Gateway, opts *loginOptions) error {
	isPiped := !isTerminal(a.stdin)
	if isPiped || opts.useToken {
		if err := a.logInWithToken(ctx, g); opts.useToken || !errors.Is(err, errNoToken) {
			return err
		}
	}
	flow, err := g.DiscoverLogin(ctx)
	switch {
	case errors.Is(err, remote.ErrNoSignIn) && isPiped:
		return errNoToken
	case errors.Is(err, remote.ErrNoSignIn):
		return a.logInWithToken(ctx, g)
	case err != nil:
		return err
	}
	flow.ClientID, flow.Port = opts.clientID, opts.port
	return flow.Run(ctx, func(url string) {
		a.printStatus("If no browser opens, sign in at this URL:")
		a.printStatus("%s", url)
		openBrowser(url)
	})
}

func (a *app) logInWithToken(ctx context.Context, g remote.Gateway) error {
	token, err := a.readToken(ctx)
	if err != nil {
		return err
	}
	if err := g.CheckToken(ctx, token); err != nil {
		return err
	}
	return g.StoreToken(ctx, token)
}

// openBrowser ignores errors, since url has already been printed.
func openBrowser(url string) {
	command := exec.Command("xdg-open", url)
	switch {
	case os.Getenv("BROWSER") != "":
		command = exec.Command(os.Getenv("BROWSER"), url)
	case runtime.GOOS == "darwin":
		command = exec.Command("open", url)
	case runtime.GOOS == "windows":
		command = exec.Command("rundll32", "url.dll,FileProtocolHandler", url)
	}
	go func() { _ = command.Run() }()
}

// readToken reads one line from stdin, with echo disabled on a terminal.
func (a *app) readToken(ctx context.Context) (string, error) {
	readLine := func() ([]byte, error) { return bufio.NewReader(io.LimitReader(a.stdin, 16<<10)).ReadBytes('\n') }
	if file, ok := a.stdin.(*os.File); ok {
		if state, err := term.GetState(int(file.Fd())); err == nil {
			fmt.Fprint(a.stderr, "Token: ")
			defer func() {
				_ = term.Restore(int(file.Fd()), state) // an interrupted read leaves echo disabled
				fmt.Fprintln(a.stderr)
			}()
			readLine = func() ([]byte, error) { return term.ReadPassword(int(file.Fd())) }
		}
	}
	lines := make(chan string, 1)
	go func() {
		line, _ := readLine() // a read error results in errNoToken
		lines <- strings.TrimSpace(string(line))
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case token := <-lines:
		if token == "" {
			return "", errNoToken
		}
		return token, nil
	}
}
