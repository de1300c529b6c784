// Package console serves a local web UI that shows the scopes and calls of agents, revokes tokens, and creates
// pairing codes.
//
// Pages are rendered on the server, and all assets are embedded. Every view and every change passes through the
// server's gate.
package console

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"tessera/auth"
	"tessera/mcpserver"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/schema"
)

//go:embed static templates
var assets embed.FS

// A Console is the web UI of one server, for one browser.
type Console struct {
	gate          *gate.Gate
	auth          *auth.Service
	listener      net.Listener
	authenticator *authenticator
	templates     *template.Template
	// notice is the flash message of the last change, until a page displays it.
	notice atomic.Pointer[string]
	// pairingMu guards lastPairing, and serializes submissions of the pairing form.
	pairingMu   sync.Mutex
	lastPairing pairingResult
}

// Listen listens on 127.0.0.1:port, or on any free port if port is 0. The console uses the server's token, which
// must be global, or runs as the store's owner if there is none.
func Listen(f *schema.Folder, s *mcpserver.Server, port int) (*Console, error) {
	templates, err := template.New("").Funcs(newTemplateFuncs()).ParseFS(assets, "templates/*.html")
	if err != nil {
		return nil, err
	}
	listener, err := guard.DefaultTimeouts().Listen(&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		return nil, fmt.Errorf("%w; choose another port, or 0 for any that is free", err)
	}
	return &Console{gate: gate.FromServer(s), auth: auth.New(f), listener: listener, authenticator: newAuthenticator(), templates: templates}, nil
}

// Link returns the sign-in URL, which is single-use and valid for ten minutes.
func (c *Console) Link() string {
	return "http://" + c.listener.Addr().String() + "/enter?key=" + c.authenticator.key
}

// shutdownTimeout bounds the wait for in-flight requests.
const shutdownTimeout = time.Second

// Serve handles requests until ctx is cancelled, and closes the listener.
func (c *Console) Serve(ctx context.Context) error {
	server := guard.DefaultTimeouts().NewServer(c.newHandler(), c.gate.Logger())
	ctx, stop := context.WithCancel(ctx)
	var background sync.WaitGroup
	defer background.Wait()
	defer stop()
	background.Go(func() { c.gate.RunMaintenance(ctx, "console") })
	background.Go(func() {
		<-ctx.Done()
		shutdownCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
		defer cancel()
		if server.Shutdown(shutdownCtx) != nil {
			_ = server.Close() // browsers keep idle connections open
		}
	})
	if err := server.Serve(c.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (c *Console) newHandler() http.Handler {
	privateMux := http.NewServeMux()
	privateMux.Handle("GET /{$}", http.RedirectHandler(c.authenticator.basePath+"projects", http.StatusSeeOther))
	privateMux.Handle("GET /projects", c.newViewHandler("projects", c.loadProjects))
	privateMux.Handle("GET /tokens", c.newViewHandler("tokens", c.loadTokens))
	privateMux.Handle("GET /sign-ins", c.newViewHandler("sign-ins", c.loadSignIns))
	privateMux.Handle("GET /audit", c.newViewHandler("audit", c.loadAudit))
	privateMux.Handle("GET /reach", c.newViewHandler("reach", c.loadReach))
	privateMux.Handle("GET /skipped", c.newViewHandler("skipped", c.loadSkipped))
	privateMux.Handle("GET /consents", c.newViewHandler("consents", c.loadConsents))
	privateMux.Handle("GET /pair", c.newViewHandler("pair", c.loadPairForm))
	privateMux.Handle("GET /search", c.newViewHandler("search", c.loadSearch))
	privateMux.HandleFunc("GET /pending", c.servePendingCount)
	privateMux.Handle("POST /pair", c.newViewHandler("pair", c.createPairingCode))
	privateMux.Handle("POST /cancel-code", c.newFormHandler("pair", c.cancelPairingCode))
	privateMux.Handle("POST /revoke", c.newFormHandler("tokens", c.revokeToken))
	privateMux.Handle("POST /revoke-sign-in", c.newFormHandler("sign-ins", c.revokeToken))
	privateMux.Handle("POST /remove-grant", c.newFormHandler("sign-ins", c.removeGrant))
	privateMux.Handle("POST /remove-app", c.newFormHandler("sign-ins", c.removeApp))
	privateMux.Handle("POST /decide", c.newFormHandler("consents", c.applyDecision))

	publicMux := http.NewServeMux()
	publicMux.Handle("GET /static/{file}", http.FileServerFS(assets))
	publicMux.HandleFunc("GET /enter", c.serveSignIn)
	publicMux.Handle("/", c.requireSession(http.StripPrefix(c.authenticator.basePath[:len(c.authenticator.basePath)-1], c.addNotFoundPage(privateMux))))
	return applyGuards(publicMux)
}
