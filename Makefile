# None of these targets needs root. .ci/run also installs the servers that team tests use.

GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.16.0

.PHONY: test lint generate

test:
	go test ./...

lint:
	go vet ./...
	go run $(GOLANGCI_LINT) run --allow-serial-runners --disable govet ./...

# Rewrites the reference pages and the golden files. Review the diff.
generate:
	go test ./cmd/tessera ./e2e ./internal/outline -run 'Reference|Golden|Fixtures' -update
