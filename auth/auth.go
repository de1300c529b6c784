// Package auth implements access control: tokens and their scopes, pairing, collections, consent and the audit log.
// The server, the commands and the console all use it.
//
// A token is a random UUID4, and the store keeps only its SHA-256. Nothing is cached, so a change in one process
// applies to the next call in every other. All types are safe for concurrent use.
package auth

import (
	"errors"

	"tessera/internal/store"
	"tessera/internal/util/errkind"
	"tessera/schema"
)

// Sentinel errors for [errors.Is].
var (
	ErrInvalidSession    = errors.New("invalid session")    // the token is unknown or revoked
	ErrExpired           = errors.New("session expired")    // the token has expired
	ErrInsufficientScope = errors.New("insufficient scope") // the token's level is too low, or its tool list excludes the tool
	ErrInvalid           = errors.New("invalid argument")   // the message names the argument
	ErrNotFound          = errors.New("not found")          // unknown project, collection, token, grant or app
)

func newInvalidError(format string, args ...any) error {
	return errkind.Errorf(ErrInvalid, format, args...)
}

// A Service groups the access control APIs of a store.
type Service struct {
	Tokens      *Tokens
	SignIns     *SignIns
	Apps        *Apps
	Grants      *Grants
	Collections *Collections
	Consents    *Consents
	Audit       *AuditLog
}

// New returns the access control service of a store.
func New(f *schema.Folder) *Service {
	db := store.Unwrap(f).Catalog
	tokens := &Tokens{db, store.Unwrap(f).IsTeam()}
	return &Service{tokens, &SignIns{tokens}, &Apps{tokens}, &Grants{tokens}, &Collections{db}, &Consents{db}, &AuditLog{db: db}}
}
