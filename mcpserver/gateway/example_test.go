package gateway_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strings"

	"tessera/mcpserver"
	"tessera/mcpserver/gateway"
	"tessera/schema"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(dir)) }()
	dataDir, err := schema.Open(dir)
	check(err)
	defer dataDir.Close()
	server, err := mcpserver.New(ctx, dataDir, mcpserver.Options{})
	check(err)
	defer server.Close()

	g, err := gateway.Listen(dataDir, server, gateway.Options{Address: "127.0.0.1:0"})
	check(err)
	stopped := make(chan error)
	go func() { stopped <- g.Serve(ctx) }()

	response, err := http.Post(g.URL()+"/api/search", "application/json", strings.NewReader(`{"query": "retry"}`))
	check(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(err)
	fmt.Printf("%s\n%.63s\n", response.Status, body)

	stop()
	check(<-stopped)
	// Output:
	// 401 Unauthorized
	// {"error":{"code":"UNAUTHENTICATED","message":"Session required.
}
