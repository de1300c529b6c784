package console

import (
	"bytes"
	"context"
	"errors"
	"html/template"
	"net/http"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// The client and transport names in the console's audit rows.
const (
	clientName      = "tessera-console"
	changeTransport = "console"
	viewTransport   = "console-view"
)

// A page is the data of every view's template.
type page struct {
	Name, Notice, Version string
	PendingCount          int
	IsDevMode             bool
	View                  any
}

func newRequest(tool string, arguments any) gate.Request {
	text, _ := gate.Marshal(arguments) // strings, numbers and lists cannot fail
	return gate.Request{Tool: tool, Arguments: text, Client: clientName}
}

// authorize authorizes and audits a change. action is the name of the equivalent command.
func (c *Console) authorize(ctx context.Context, action string, arguments any) error {
	return c.gate.Authorize(ctx, c.gate.NewConsoleConn(changeTransport), newRequest(action, arguments))
}

func (c *Console) newResolver(ctx context.Context) (*auth.Resolver, error) {
	caller, err := c.gate.GetOperatorSession(ctx)
	if err != nil {
		return nil, err
	}
	return c.auth.NewResolver(ctx, caller)
}

// A redirect is the relative URL of another view.
type redirect string

// newViewHandler serves the template name with the data that load returns, unless that is a [redirect].
func (c *Console) newViewHandler(name string, load func(*http.Request, *auth.Resolver) (any, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p, err := c.loadPage(r, name, load)
		if err != nil {
			c.renderError(w, r, err)
			return
		}
		if target, isRedirect := p.View.(redirect); isRedirect {
			http.Redirect(w, r, c.authenticator.basePath+string(target), http.StatusSeeOther)
			return
		}
		c.render(w, http.StatusOK, name+".html", p)
	})
}

func (c *Console) loadPage(r *http.Request, name string, load func(*http.Request, *auth.Resolver) (any, error)) (p page, err error) {
	ctx := r.Context()
	if err := c.gate.Authorize(ctx, c.gate.NewConsoleConn(viewTransport), newRequest("console "+name, struct{}{})); err != nil {
		return p, err
	}
	resolver, err := c.newResolver(ctx)
	if err != nil {
		return p, err
	}
	view, err := load(r, resolver)
	if err != nil {
		return p, err
	}
	return c.newPage(ctx, name, view)
}

func (c *Console) newPage(ctx context.Context, name string, view any) (p page, err error) {
	p = page{Name: name, Version: c.gate.Version(), View: view}
	if p.PendingCount, err = c.countPending(ctx); err != nil {
		return p, err
	}
	if notice := c.notice.Swap(nil); notice != nil {
		p.Notice = *notice
	}
	mode, err := c.auth.Tokens.GetDevMode(ctx)
	p.IsDevMode = mode.IsOn()
	return p, err
}

// newFormHandler applies a form, and redirects to view with a flash message.
func (c *Console) newFormHandler(view string, apply func(*http.Request) (notice string, err error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		notice, err := apply(r)
		if err != nil {
			c.renderError(w, r, err)
			return
		}
		c.notice.Store(&notice)
		http.Redirect(w, r, c.authenticator.basePath+view, http.StatusSeeOther)
	})
}

var errBadForm = errors.New("the form is incomplete; go back, reload the page and try again")

func (c *Console) renderError(w http.ResponseWriter, r *http.Request, err error) {
	switch problem := guard.NewProblem(err); {
	case problem.Code == gate.Unauthenticated, problem.Code == gate.ForbiddenScope:
		c.renderMessage(w, http.StatusForbidden, problem.Message, "The console requires a valid global token, or none. Start tessera console again.")
	case errors.Is(err, errBadForm), errors.Is(err, auth.ErrInvalid), errors.Is(err, auth.ErrNotFound):
		c.renderErrorPage(w, r, http.StatusBadRequest, "Invalid request", problem.Message)
	default:
		c.renderErrorPage(w, r, http.StatusInternalServerError, "Internal error", problem.Message)
	}
}

type message struct{ Title, Text string }

// renderErrorPage sends a message with the navigation, or alone if the operator's token or the store has failed.
func (c *Console) renderErrorPage(w http.ResponseWriter, r *http.Request, status int, title, text string) {
	if _, err := c.gate.GetOperatorSession(r.Context()); err == nil {
		if p, err := c.newPage(r.Context(), "error", message{title, text}); err == nil {
			c.render(w, status, "error.html", p)
			return
		}
	}
	c.renderMessage(w, status, title, text)
}

// addNotFoundPage replaces the plain text response of mux for a path that no method serves.
func (c *Console) addNotFoundPage(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for _, method := range []string{http.MethodGet, http.MethodPost} {
			if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "" {
				mux.ServeHTTP(w, r)
				return
			}
		}
		c.renderErrorPage(w, r, http.StatusNotFound, "Page not found", "Choose a view from the navigation.")
	})
}

// renderMessage sends a page that contains only a message.
func (c *Console) renderMessage(w http.ResponseWriter, status int, title, text string) {
	c.render(w, status, "message.html", message{title, text})
}

func (c *Console) render(w http.ResponseWriter, status int, name string, data any) {
	var text bytes.Buffer
	if err := c.templates.ExecuteTemplate(&text, name, data); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = text.WriteTo(w) // the browser may have disconnected
}

func newTemplateFuncs() template.FuncMap {
	return template.FuncMap{
		"formatNumber":  func(n int) string { return humanize.Comma(int64(n)) },
		"formatBytes":   func(n int) string { return humanize.Bytes(uint64(n)) },
		"buildCallsURL": buildCallsURL,
		"formatCount":   formatCount,
		"join":          func(words []string) string { return strings.Join(words, ", ") },
		"formatTime":    func(t time.Time) string { return t.Local().Format("Jan 2 15:04:05") },
		"formatRelativeTime": func(t time.Time) string {
			if since := time.Since(t); 0 <= since && since < time.Minute {
				return "just now"
			}
			return humanize.RelTime(t, time.Now(), "ago", "left")
		},
	}
}

func formatCount(n int, noun string) string {
	return humanize.Comma(int64(n)) + " " + english.PluralWord(n, noun, "")
}
