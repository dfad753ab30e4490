package control

import (
	"context"
	"net/http"
	"net/url"
)

// Secret is the body of a request to set a secret.
type Secret struct {
	ID    string `json:"id"`
	Value string `json:"value"`
}

// SetSecret stands in for Key Vault: a credential set that names the secret's id gets this value.
func (c *Client) SetSecret(ctx context.Context, id, value string) error {
	return c.do(ctx, http.MethodPut, Prefix+"/secrets", Secret{id, value})
}

// DeleteSecret undoes [Client.SetSecret].
func (c *Client) DeleteSecret(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodDelete, Prefix+"/secrets?id="+url.QueryEscape(id), nil)
}
