package gateway

import (
	"context"
	"encoding/json"
	"time"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

const (
	challengeTimeout     = 30 * time.Second
	maxChallengeAttempts = 3
)

// A challengeMessage is a message of the challenge-response exchange, in either direction.
type challengeMessage struct {
	Type      string         `json:"type"`
	Challenge string         `json:"challenge,omitempty"`
	Key       string         `json:"key,omitempty"`
	Signature string         `json:"signature,omitempty"`
	Error     *guard.Problem `json:"error,omitempty"`
}

var (
	errChallengeTimeout = gate.Errorf(gate.Unauthenticated, "the challenge timed out; connect again")
	errChallengeSkipped = gate.Errorf(gate.Unauthenticated, "Session required. Answer the challenge first, or connect with `Authorization: Bearer TOKEN`.")
	errTooManyAttempts  = gate.Errorf(gate.Unauthenticated, "the challenge failed three times; check the token, and the host and port that you sign")
)

// runChallenge authenticates a client by challenge-response. With pairing enabled, a client may skip it and send MCP
// without a token; that first message is then returned.
func (s *socket) runChallenge(c *connection) (firstFrame *frame, err error) {
	ctx, cancel := s.openStream(c)
	defer cancel(nil)
	ctx, stop := context.WithTimeoutCause(ctx, s.g.challengeTimeout, errChallengeTimeout)
	defer stop()
	defer func() {
		if err != nil {
			s.recordError(err)
		}
	}()
	challenge := s.g.serverNames.NewChallenge(s.r)
	if err := s.writeJSON(challengeMessage{Type: "challenge", Challenge: challenge.String()}); err != nil {
		return nil, err
	}
	for range maxChallengeAttempts {
		f, err := s.receiveFrame(ctx)
		if err != nil {
			return nil, err
		}
		var response challengeMessage
		_ = json.Unmarshal(f.data, &response) // a malformed message is treated as a skipped challenge
		isSkipped := response.Type != "challenge_response"
		if isSkipped && s.g.opts.Pairing {
			return f, nil
		}
		f.release()
		if isSkipped {
			return nil, errChallengeSkipped
		}
		if err := s.waitForLookup(ctx, ""); err != nil {
			return nil, err
		}
		session, err := challenge.Verify(ctx, s.g.auth.Tokens, response.Key, response.Signature)
		if err == nil {
			s.session = session
			return nil, nil
		}
		if getErrorCode(gate.TranslateError(err)) == gate.Unauthenticated {
			s.g.gate.Metrics().FailedChallenges.Inc()
		}
		err = s.recordAuthFailure(session, err)
		s.recordError(err)
		if err := s.writeJSON(challengeMessage{Type: "challenge_failed", Error: new(guard.NewProblem(err))}); err != nil {
			return nil, err
		}
	}
	return nil, errTooManyAttempts
}

func (s *socket) writeJSON(m challengeMessage) error {
	text, _ := gate.Marshal(m) // marshaling strings cannot fail
	return s.write(text)
}
