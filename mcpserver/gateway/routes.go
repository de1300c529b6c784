package gateway

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// A route writes a response, or returns an error for the handler to write.
type route func(*request) error

// newHandler returns a handler that runs the guards and then the request's route.
func (g *Gateway) newHandler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !g.shutdownMu.TryRLock() {
			guard.WriteError(w, r, errShuttingDown)
			return
		}
		defer g.shutdownMu.RUnlock()
		req := g.newRequest(w, r)
		if err := g.serveRequest(req); err != nil {
			if !req.isLogged.Load() {
				req.recordError(err)
			}
			g.writeError(req, err)
		}
	})
}

func (g *Gateway) serveRequest(req *request) error {
	if err := g.networks.Check(req.peer); err != nil {
		return err
	}
	if err := g.serverNames.Hosts.Check(req.r); err != nil && g.isLoopback {
		return fmt.Errorf("%w, or start it with --allow-host", err)
	}
	if err := g.origins.Check(req.r); err != nil {
		return err
	}
	setCORSHeaders(req.w.Header(), req.r)
	if err := guard.CheckLength(req.r); err != nil {
		return err
	}
	serve, methods := g.findRoute(req.r.URL.Path)
	switch allowedMethods := strings.Join(methods, ", "); {
	case serve == nil:
		return gate.Errorf(gate.NotFound, "unknown route; use /mcp, /ws, /api/search, /api/index, /api/tools/NAME or /health")
	case req.r.Method == http.MethodOptions:
		req.w.Header().Set("Access-Control-Allow-Methods", allowedMethods)
		req.w.Header().Set("Access-Control-Allow-Headers", req.r.Header.Get("Access-Control-Request-Headers"))
		req.w.WriteHeader(http.StatusNoContent)
		return nil
	case !slices.Contains(methods, req.r.Method):
		req.w.Header().Set("Allow", allowedMethods)
		return gate.Errorf(guard.WrongMethod, "method not allowed; use %s", allowedMethods)
	}
	return serve(req)
}

func (g *Gateway) findRoute(path string) (_ route, methods []string) {
	get, post := []string{http.MethodGet, http.MethodHead}, []string{http.MethodPost}
	switch path {
	case "/mcp":
		return g.serveMCP, []string{http.MethodPost, http.MethodGet, http.MethodDelete}
	case "/ws":
		return g.serveWebSocket, []string{http.MethodGet}
	case "/api/search":
		return newToolRoute("search"), post
	case "/api/index":
		return serveIndex, post
	case "/health/live":
		return serveLiveness, get
	case "/health", "/health/ready":
		return g.serveReadiness, get
	}
	if name, ok := strings.CutPrefix(path, "/api/tools/"); ok {
		return newToolRoute(name), post
	}
	return g.findOAuthRoute(path)
}

// setCORSHeaders allows an origin that has passed the origin guard to read the response.
func setCORSHeaders(header http.Header, r *http.Request) {
	header.Set("Vary", "Origin")
	if origin := r.Header.Get("Origin"); origin != "" {
		header.Set("Access-Control-Allow-Origin", origin)
		header.Set("Access-Control-Expose-Headers", "Mcp-Session-Id, Retry-After, WWW-Authenticate")
	}
}

func serveLiveness(req *request) error {
	guard.WriteJSON(req.w, http.StatusOK, []byte(`{"status":"ok"}`))
	return nil
}

// serveReadiness is unauthenticated, so it logs the cause of a failure instead of returning it.
func (g *Gateway) serveReadiness(req *request) error {
	if g.streamsCtx.Err() != nil {
		return errShuttingDown
	}
	if err := g.catalog.CheckHealth(req.ctx); err != nil {
		g.gate.Logger().Error("the catalog cannot be read", "error", err)
		return gate.Errorf(guard.Unavailable, "the catalog cannot be read; the gateway's log contains the cause")
	}
	return serveLiveness(req)
}
