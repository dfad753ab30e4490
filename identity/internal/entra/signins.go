package entra

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

const (
	// maxSignIns bounds the rows that callers with no credentials can make.
	maxSignIns = 10_000
	// keepExpired is how long an expired code is still told apart from an unknown one.
	keepExpired = time.Hour
)

var errNoSignIn = errors.New("no such sign-in")

// signIn is a sign-in that a user takes through a browser, and a client then redeems by its code.
type signIn struct {
	Code string `json:"code"`
	// UserCode is set for the device code flow only.
	UserCode string    `json:"userCode"`
	Expires  time.Time `json:"expires"`
	ClientID string    `json:"clientId"`
	Target   target    `json:"target"`
	// UserID is empty until the user has agreed.
	UserID   string `json:"userId"`
	Declined bool   `json:"declined"`

	RedirectURI     string `json:"redirectUri"`
	Nonce           string `json:"nonce"`
	Challenge       string `json:"challenge"`
	ChallengeMethod string `json:"challengeMethod"`
}

func (s *Server) startSignIn(ctx context.Context, in *signIn) error {
	return s.db.Write(ctx, func(ctx context.Context) error {
		if _, err := s.db.Exec(ctx, "DELETE FROM sign_ins WHERE expires < $1", s.now().Add(-keepExpired).Unix()); err != nil {
			return err
		}
		open, err := sqldb.Column[int64](s.db.QueryRow(ctx, "SELECT COUNT(*) FROM sign_ins"))
		if err != nil {
			return err
		}
		if open >= maxSignIns {
			return oauthError("temporarily_unavailable", 90055, "There are too many incoming requests: %d sign-ins are unfinished.", open)
		}
		return s.putSignIn(ctx, in)
	})
}

func (s *Server) putSignIn(ctx context.Context, in *signIn) error {
	document, err := json.Marshal(in)
	if err != nil {
		return fmt.Errorf("encode sign-in: %w", err)
	}
	_, err = s.db.Exec(ctx, `INSERT INTO sign_ins (code, user_code, expires, document) VALUES ($1, NULLIF($2, ''), $3, $4)
		ON CONFLICT (code) DO UPDATE SET document = excluded.document`, in.Code, in.UserCode, in.Expires.Unix(), string(document))
	return err
}

const (
	signInByCode     = "SELECT document FROM sign_ins WHERE code = $1"
	signInByUserCode = "SELECT document FROM sign_ins WHERE user_code = $1"
)

// findSignIn returns the sign-in that one of the queries above selects, or errNoSignIn.
func (s *Server) findSignIn(ctx context.Context, query, code string) (*signIn, error) {
	if !directory.Storable(code) {
		return nil, errNoSignIn
	}
	document, err := sqldb.Column[[]byte](s.db.QueryRow(ctx, query, code))
	if errors.Is(err, sql.ErrNoRows) {
		return nil, errNoSignIn
	}
	if err != nil {
		return nil, fmt.Errorf("read sign-in: %w", err)
	}
	in := new(signIn)
	if err := json.Unmarshal(document, in); err != nil {
		return nil, fmt.Errorf("decode sign-in: %w", err)
	}
	return in, nil
}

// redeem turns a sign-in into a grant. Of requests that race for one code, one succeeds.
func (s *Server) redeem(ctx context.Context, in *signIn) (grant, error) {
	deleted, err := s.db.Exec(ctx, "DELETE FROM sign_ins WHERE code = $1", in.Code)
	if err != nil {
		return grant{}, err
	}
	if deleted == 0 {
		return grant{}, invalidGrant(54005, "OAuth2 Authorization code was already redeemed.")
	}
	user, err := s.directory.Principal(ctx, in.UserID)
	return grant{principal: user, clientID: in.ClientID, target: in.Target, nonce: in.Nonce}, err
}
