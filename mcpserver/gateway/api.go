package gateway

import (
	"bytes"
	"encoding/json"
	"net/http"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// serveJSON calls run with the tool arguments in the request body, and writes the result.
func (req *request) serveJSON(tool string, run func(tool string, arguments []byte) ([]byte, error)) error {
	body, release, err := req.readBody(transportAPI, func(body []byte) []gate.Request { return []gate.Request{newAPICall(tool, body)} })
	if err != nil {
		return err
	}
	defer release()
	result, err := run(tool, body)
	if err != nil {
		return err
	}
	if !bytes.HasPrefix(result, []byte("{")) { // a text output_format never starts with a brace
		result, _ = gate.Marshal(map[string]string{"text": string(result)}) // marshaling a string cannot fail
	}
	guard.WriteJSON(req.w, http.StatusOK, result)
	return nil
}

func newAPICall(tool string, arguments []byte) gate.Request {
	return gate.Request{Tool: tool, Arguments: arguments, AgentIsClient: true}
}

func (req *request) callTool(tool string, arguments []byte) ([]byte, error) {
	reply, err := req.g.gate.Call(req.ctx, req.newConn(transportAPI), newAPICall(tool, arguments))
	return []byte(reply.Text), err
}

func newToolRoute(tool string) route {
	return func(req *request) error { return req.serveJSON(tool, req.callTool) }
}

func serveIndex(req *request) error { return req.serveJSON("register_project", req.registerAndIndex) }

// registerAndIndex registers a directory, waits until it is indexed, and merges the results of both tools.
func (req *request) registerAndIndex(registerTool string, arguments []byte) ([]byte, error) {
	var project struct {
		ID              int64          `json:"id"`
		Name            string         `json:"name"`
		Path            string         `json:"path"`
		FileCount       int            `json:"files"`
		IndexedCount    int            `json:"indexed"`
		RemovedCount    int            `json:"removed"`
		SkippedByReason map[string]int `json:"skipped,omitempty"`
		Notes           []string       `json:"notes,omitempty"`
	}
	var notes []string
	callAndMerge := func(tool string, arguments []byte) error {
		result, err := req.callTool(tool, arguments)
		if err == nil {
			err = json.Unmarshal(result, &project)
		}
		notes, project.Notes = append(notes, project.Notes...), nil
		return err
	}
	if err := callAndMerge(registerTool, arguments); err != nil {
		return nil, err
	}
	var reindexArguments struct {
		ProjectID int64  `json:"project_id"`
		Token     string `json:"session_id,omitempty"`
	}
	_ = json.Unmarshal(arguments, &reindexArguments) // extracts the token; the gate has validated the arguments
	reindexArguments.ProjectID = project.ID
	arguments, _ = json.Marshal(reindexArguments) // marshaling plain fields cannot fail
	if err := callAndMerge("reindex", arguments); err != nil {
		return nil, err
	}
	return gate.MarshalWithNotes(project, notes)
}
