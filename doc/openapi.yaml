# SPDX-License-Identifier: GPL-3.0-or-later
openapi: 3.1.0
info:
  title: knot-homenet
  version: "1"
  description: >-
    The REST API of mod-homenet-manage; see mod-homenet-manage.md. A later release may add members
    to a reply. In names and text from devices, a byte that is not printable UTF-8 appears as \DDD.
  license: {name: GPL-3.0-or-later, identifier: GPL-3.0-or-later}
servers:
  - url: https://router.home.arpa:8443
security:
  - token: []
  - session: []

paths:
  /api/v1:
    get:
      operationId: listRoutes
      summary: The routes of this release.
      responses:
        "200": {$ref: "#/components/responses/Routes"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/session:
    get:
      operationId: showSession
      summary: The token behind the request.
      responses:
        "200": {$ref: "#/components/responses/Token"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: logIn
      summary: Opens a session and sets its cookie.
      security: []
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Login"}}}
      responses:
        "200": {$ref: "#/components/responses/Token"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: logOut
      summary: Ends the session.
      responses:
        "200": {$ref: "#/components/responses/Token"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/events:
    get:
      operationId: followEvents
      summary: Tells what to fetch again.
      responses:
        "200": {$ref: "#/components/responses/Events"}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      operationId: showMetrics
      summary: Every module's counters.
      responses:
        "200": {$ref: "#/components/responses/Metrics"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/status:
    get:
      operationId: showStatus
      summary: The state of each module.
      responses:
        "200": {$ref: "#/components/responses/Status"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/links:
    get:
      operationId: listLinks
      summary: The links and their prefixes.
      responses:
        "200": {$ref: "#/components/responses/Links"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/upstreams:
    get:
      operationId: listUpstreams
      summary: The forwarder's upstreams; none without mod-homenet-forward.
      responses:
        "200": {$ref: "#/components/responses/Upstreams"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/routers:
    get:
      operationId: listRouters
      summary: The home's routers. Needs mod-homenet-peer.
      responses:
        "200": {$ref: "#/components/responses/Routers"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/devices:
    get:
      operationId: listDevices
      summary: Each device with its names, addresses and services.
      responses:
        "200": {$ref: "#/components/responses/Devices"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/attention:
    get:
      operationId: listAttention
      summary: What the owner should look into.
      responses:
        "200": {$ref: "#/components/responses/Attention"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/public:
    get:
      operationId: showPublic
      summary: What the internet sees, and what is held back. Needs a global name.
      responses:
        "200": {$ref: "#/components/responses/Public"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/away:
    get:
      operationId: listKeys
      summary: The keys that may ask from outside.
      responses:
        "200": {$ref: "#/components/responses/Keys"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/renames:
    get:
      operationId: listRenames
      summary: The names that the owner has given to devices.
      responses:
        "200": {$ref: "#/components/responses/Renames"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/services:
    get:
      operationId: listServices
      summary: Browses the links. Needs mod-homenet-broker.
      parameters:
        - {name: type, in: query, schema: {type: string}, description: "Only this type, such as _ipp._tcp."}
      responses:
        "200": {$ref: "#/components/responses/Services"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names:
    get:
      operationId: listNames
      summary: Each name that someone wants, with its source, link and lease.
      responses:
        "200": {$ref: "#/components/responses/Names"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addName
      summary: Adds a name of the owner's.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewName"}}}
      responses:
        "200": {$ref: "#/components/responses/NameChange"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}:
    parameters: [{$ref: "#/components/parameters/Name"}]
    delete:
      operationId: deleteName
      summary: Deletes a name.
      responses:
        "200": {$ref: "#/components/responses/NameChange"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}/pin:
    parameters: [{$ref: "#/components/parameters/Name"}]
    post:
      operationId: pinName
      summary: Keeps a device's name when the device is gone.
      responses:
        "200": {$ref: "#/components/responses/NameChange"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: unpinName
      summary: Takes a pin back.
      responses:
        "200": {$ref: "#/components/responses/NameChange"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}/rename:
    parameters: [{$ref: "#/components/parameters/Name"}]
    post:
      operationId: renameDevice
      summary: Gives a device another name.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewLabel"}}}
      responses:
        "200": {$ref: "#/components/responses/Renames"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: undoRename
      summary: Takes a rename back.
      responses:
        "200": {$ref: "#/components/responses/Renames"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}/public:
    parameters: [{$ref: "#/components/parameters/Name"}]
    post:
      operationId: approvePublic
      summary: Makes a name public, or one of its addresses.
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Address"}}}
      responses:
        "200": {$ref: "#/components/responses/Decision"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: revokePublic
      summary: Withdraws a name or an address, or turns a request down.
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Address"}}}
      responses:
        "200": {$ref: "#/components/responses/Decision"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}/critical:
    parameters: [{$ref: "#/components/parameters/Name"}]
    post:
      operationId: setCritical
      summary: Marks a name as critical.
      responses:
        "200": {$ref: "#/components/responses/CriticalChange"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: clearCritical
      summary: Takes the mark off.
      responses:
        "200": {$ref: "#/components/responses/CriticalChange"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}/away:
    parameters: [{$ref: "#/components/parameters/Name"}]
    post:
      operationId: approveKey
      summary: Lets the name's key ask from outside.
      responses:
        "200": {$ref: "#/components/responses/Keys"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: revokeKey
      summary: Revokes the name's key.
      responses:
        "200": {$ref: "#/components/responses/Keys"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}/wake:
    parameters: [{$ref: "#/components/parameters/Name"}]
    post:
      operationId: wakeDevice
      summary: Sends a Wake-on-LAN packet. Needs mod-homenet-update.
      responses:
        "200": {$ref: "#/components/responses/Wake"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/names/{name}/why:
    parameters: [{$ref: "#/components/parameters/Name"}]
    get:
      operationId: explainName
      summary: Who claimed a name, who won, and whether a client sees it.
      parameters:
        - {name: from, in: query, schema: {type: string}, description: The client's address.}
      responses:
        "200": {$ref: "#/components/responses/Why"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/global-name:
    get:
      operationId: showGlobalName
      summary: The home's global name.
      responses:
        "200": {$ref: "#/components/responses/GlobalName"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: setGlobalName
      summary: Sets the global name, or registers one with a provider.
      description: >-
        400 if the provider refuses the token or the name's form; 409 if the name is taken there, or
        clashes with knotd's configuration; 502 if the provider cannot be reached, fails or gives a
        useless reply; 504 if it does not reply within 6 s.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewGlobalName"}}}
      responses:
        "200": {$ref: "#/components/responses/GlobalName"}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: clearGlobalName
      summary: Takes that back.
      responses:
        "200": {$ref: "#/components/responses/GlobalName"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/tokens:
    get:
      operationId: listTokens
      summary: The tokens in force, without their secrets.
      responses:
        "200": {$ref: "#/components/responses/Tokens"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: createToken
      summary: Makes a token. Only this reply has its secret.
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/NewToken"}}}
      responses:
        "200": {$ref: "#/components/responses/Tokens"}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/tokens/{name}:
    parameters: [{$ref: "#/components/parameters/TokenName"}]
    delete:
      operationId: revokeToken
      summary: Revokes a token, by its name or ID, and ends its sessions.
      responses:
        "200": {$ref: "#/components/responses/Tokens"}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: From `khomenet token`.}
    session:
      type: apiKey
      in: cookie
      name: __Host-homenet
      description: A change also needs the page's own Origin, and the Content-Type application/json.

  parameters:
    Name:
      name: name
      in: path
      required: true
      schema: {type: string}
      description: Bare, as `printer`, or under the home's domain.
    TokenName: {name: name, in: path, required: true, schema: {type: string}}

  responses:
    Error:
      description: >-
        400, a wrong request; 401, no valid token or session; 403, another site or a read-only token;
        404, no such path or name; 405, another method; 409, the present state forbids it; 412, an
        entity tag in If-Match; 413, a body over 16 KiB; 415, not JSON; 421, a foreign Host; 429, too
        many wrong tokens; 500, the router has failed; 501, the module is not loaded; 502, the provider
        has failed; 503, too many streams; 504, no result in time.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Events:
      description: Server-sent events `names`, `attention` and `status`, each with the data `{}`.
      content: {text/event-stream: {schema: {type: string}}}
    Metrics:
      description: Prometheus's text format 0.0.4.
      content: {text/plain: {schema: {type: string}}}
    Routes:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Routes"}}}
    Token:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
    Status:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
    Links:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Links"}}}
    Upstreams:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Upstreams"}}}
    Routers:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Routers"}}}
    Devices:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Devices"}}}
    Attention:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Attention"}}}
    Public:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Public"}}}
    Keys:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Keys"}}}
    Renames:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Renames"}}}
    Services:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Services"}}}
    Names:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}
    NameChange:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/NameChange"}}}
    Decision:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Decision"}}}
    CriticalChange:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/CriticalChange"}}}
    Wake:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Wake"}}}
    Why:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Why"}}}
    GlobalName:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/GlobalName"}}}
    Tokens:
      description: Success.
      content: {application/json: {schema: {$ref: "#/components/schemas/Tokens"}}}

  schemas:
    Strings: {type: array, items: {type: string}}
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
    Login:
      type: object
      required: [token]
      additionalProperties: false
      properties:
        token: {type: string}
    NewToken:
      type: object
      additionalProperties: false
      properties:
        name: {type: string, pattern: "^[A-Za-z0-9_][A-Za-z0-9_-]{0,31}$"}
        read_only: {type: boolean}
    NewName:
      type: object
      required: [name, records]
      additionalProperties: false
      properties:
        name: {type: string}
        records: {type: array, items: {type: string, examples: [A 192.168.1.5]}}
    NewLabel:
      type: object
      required: [to]
      additionalProperties: false
      properties:
        to: {type: string}
    Address:
      type: object
      additionalProperties: false
      properties:
        address: {type: string, description: "An IPv6 address or its host part."}
    NewGlobalName:
      type: object
      description: Either `name`, or `provider` and `token` with an optional `name`.
      additionalProperties: false
      properties:
        name: {type: string}
        provider: {type: string, description: "The provider's URL."}
        token: {type: string, description: "From the provider."}
    Routes:
      type: object
      required: [routes]
      properties:
        routes: {type: array, items: {$ref: "#/components/schemas/Route"}}
    Route:
      type: object
      required: [method, path]
      properties:
        method: {type: string}
        path: {type: string}
    Token:
      type: object
      required: [name, id, read_only]
      properties:
        name: {type: string}
        id: {type: string}
        read_only: {type: boolean}
    Tokens:
      type: object
      required: [tokens]
      properties:
        tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        token: {type: string, description: "The secret of a new one."}
    Status:
      type: object
      required: [release, modules]
      properties:
        release: {type: string}
        modules: {type: object, description: By the name of the module., additionalProperties: {type: [object, "null"]}}
    Links: {type: array, items: {$ref: "#/components/schemas/Link"}}
    Link:
      type: object
      required: [name, number, state, isolated, prefixes]
      properties:
        name: {type: string}
        number: {type: integer}
        state: {enum: [up, down, no carrier, remote]}
        isolated: {type: boolean}
        prefixes: {type: array, items: {$ref: "#/components/schemas/Prefix"}}
    Prefix:
      type: object
      required: [prefix, deprecated]
      properties:
        prefix: {type: string}
        deprecated: {type: boolean}
    Upstreams: {type: array, items: {$ref: "#/components/schemas/Upstream"}}
    Upstream:
      type: object
      required: [address, state, transport, section]
      properties:
        address: {type: string}
        state: {enum: [up, late, failing, down]}
        transport: {enum: [udp, tcp, tls]}
        section: {type: [string, "null"]}
    Routers:
      type: object
      required: [id, routers, expelled, packets-sent, bytes-sent]
      properties:
        id: {type: string, description: "This router's."}
        routers: {type: array, items: {$ref: "#/components/schemas/Router"}}
        expelled: {$ref: "#/components/schemas/Strings"}
        packets-sent: {type: integer}
        bytes-sent: {type: integer}
    Router:
      type: object
      required: [id, name, self, reachable, address, via, held]
      properties:
        id: {type: string}
        name: {type: [string, "null"]}
        self: {type: boolean}
        reachable: {type: boolean}
        address: {type: [string, "null"]}
        via: {type: [string, "null"]}
        held: {type: [integer, "null"], description: "Seconds until one out of reach is dropped."}
    Devices:
      type: object
      required: [devices]
      properties:
        devices: {type: array, items: {$ref: "#/components/schemas/Device"}}
    Device:
      type: object
      required: [name, names, added, addresses, mac, link, link_number, sources, state, expires_in,
                 pinned, public, critical, services]
      properties:
        name: {type: string}
        names: {$ref: "#/components/schemas/Strings"}
        added: {$ref: "#/components/schemas/Strings"}
        addresses: {$ref: "#/components/schemas/Strings"}
        mac: {type: [string, "null"]}
        link: {type: [string, "null"]}
        link_number: {type: [integer, "null"], description: "Tells links of one name apart."}
        sources: {$ref: "#/components/schemas/Strings"}
        state: {enum: [awake, asleep, gone]}
        expires_in: {type: [integer, "null"], description: "Seconds."}
        pinned: {type: boolean}
        public: {type: boolean}
        critical: {type: boolean}
        services: {type: array, items: {$ref: "#/components/schemas/Service"}}
    Service:
      type: object
      required: [name, instance, type, port, txt]
      properties:
        name: {type: string}
        instance: {type: string}
        type: {type: string}
        port: {type: integer}
        txt: {$ref: "#/components/schemas/Strings"}
        host: {type: string}
        addresses: {$ref: "#/components/schemas/Strings"}
    Services:
      type: object
      required: [serial, services]
      properties:
        serial: {type: integer}
        services: {type: array, items: {$ref: "#/components/schemas/Service"}}
    Attention:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Item"}}
    Item:
      type: object
      required: [id, kind, name, text]
      properties:
        id: {type: string, description: "The same for as long as the item lasts."}
        kind: {enum: [conflict, public-request, key, upstream, secondary, warning]}
        name: {type: [string, "null"]}
        text: {type: string}
        loser: {type: [string, "null"], description: "Of a conflict: the name that the other device has."}
    Names: {type: array, items: {$ref: "#/components/schemas/Claim"}}
    Claim:
      type: object
      required: [name, wanted, source, link, served, mac, expires, records]
      properties:
        name: {type: string, description: "As served."}
        wanted: {type: string}
        source: {type: string}
        link: {type: [string, "null"]}
        served: {type: boolean}
        mac: {type: [string, "null"]}
        expires: {type: [integer, "null"], description: "Seconds."}
        records: {type: array, items: {$ref: "#/components/schemas/Record"}}
        router: {type: string, description: "If another router has learned it."}
    Record:
      type: object
      required: [type, ttl, data]
      properties:
        type: {type: string}
        ttl: {type: integer}
        data: {type: string}
    Renames:
      type: object
      required: [renames]
      properties:
        renames: {type: array, items: {$ref: "#/components/schemas/Rename"}}
    Rename:
      type: object
      required: [name, own, state, device]
      properties:
        name: {type: string}
        own: {type: string}
        state: {enum: [active, absent, overruled, undone]}
        device: {$ref: "#/components/schemas/Strings"}
    Public:
      type: object
      required: [zones, records, held, requests, decisions, resolvers, warnings]
      properties:
        zones: {type: array, items: {$ref: "#/components/schemas/PublicZone"}}
        records: {type: array, items: {$ref: "#/components/schemas/PublicRecord"}}
        held: {type: array, items: {$ref: "#/components/schemas/PublicRecord"}}
        requests: {type: array, items: {$ref: "#/components/schemas/PublicRequest"}}
        decisions: {type: array, items: {$ref: "#/components/schemas/Decision"}}
        resolvers: {$ref: "#/components/schemas/Strings", description: "The routers' unguessable names."}
        warnings: {$ref: "#/components/schemas/Strings"}
    PublicZone:
      type: object
      required: [name, serial, signing, cds]
      properties:
        name: {type: string}
        serial: {type: [integer, "null"]}
        signing: {enum: [unsigned, NSEC, NSEC3, null]}
        cds: {$ref: "#/components/schemas/Strings"}
        writer: {type: string}
    PublicRecord:
      type: object
      required: [name, type, data]
      properties:
        name: {type: string}
        type: {type: [string, "null"]}
        data: {type: [string, "null"]}
        ttl: {type: integer}
        reason: {type: string, description: "Why it is held back."}
        remedy: {enum: [approve-address, approve-device, approve-name, make-critical],
                 description: "The decision that lifts that reason, if there is one."}
    PublicRequest:
      type: object
      required: [name, link, device]
      properties:
        name: {type: string}
        link: {type: [string, "null"]}
        device: {$ref: "#/components/schemas/Strings"}
    Decision:
      type: object
      required: [name, approved, revoked, isolated, device, addresses]
      properties:
        name: {type: string}
        approved: {type: boolean}
        revoked: {type: boolean}
        isolated: {type: boolean}
        device: {$ref: "#/components/schemas/Strings"}
        addresses: {$ref: "#/components/schemas/Strings"}
    Keys:
      type: object
      required: [enabled, keys]
      properties:
        enabled: {type: boolean}
        keys: {type: array, items: {$ref: "#/components/schemas/Key"}}
        action: {enum: [approved, revoked]}
    Key:
      type: object
      required: [name, algorithm, tag, fingerprint, registered]
      properties:
        name: {type: string}
        algorithm: {type: integer}
        tag: {type: integer}
        fingerprint: {type: string}
        registered: {type: boolean}
    Wake:
      type: object
      required: [name, sent]
      properties:
        name: {type: string}
        sent: {type: array, items: {$ref: "#/components/schemas/WakePacket"}}
    WakePacket:
      type: object
      required: [link, mac, by]
      properties:
        link: {type: string}
        mac: {type: string}
        by: {enum: [helper, broadcast]}
    NameChange:
      type: object
      required: [names]
      properties:
        names: {type: array, items: {$ref: "#/components/schemas/OwnName"}}
    OwnName:
      type: object
      required: [name, state]
      properties:
        name: {type: string}
        state: {type: string}
        records: {$ref: "#/components/schemas/Strings"}
        mac: {type: string}
    CriticalChange:
      type: object
      required: [names]
      properties:
        names: {type: array, items: {$ref: "#/components/schemas/Critical"}}
    Critical:
      type: object
      required: [name, critical, configured]
      properties:
        name: {type: string}
        critical: {type: boolean}
        configured: {type: boolean, description: "By knot.conf."}
    Why:
      type: object
      required: [name, claims, client, visible, reason, records, withheld]
      properties:
        name: {type: string}
        claims: {type: array, items: {allOf: [{$ref: "#/components/schemas/Claim"},
                 {$ref: "#/components/schemas/Outcome"}]}}
        client: {$ref: "#/components/schemas/Viewer"}
        visible: {type: boolean}
        reason: {type: string}
        records: {type: array, items: {$ref: "#/components/schemas/Record"}}
        withheld: {type: array, items: {$ref: "#/components/schemas/Withheld"}}
    Withheld:
      type: object
      required: [type, data, reason]
      properties:
        type: {type: [string, "null"]}
        data: {type: [string, "null"]}
        reason: {type: string}
        remedy: {type: string, description: "As in PublicRecord."}
    Outcome:
      type: object
      required: [state, reason, link_number]
      properties:
        link_number: {type: [integer, "null"]}
        state: {type: string}
        reason: {type: string}
    Viewer:
      type: object
      required: [address, view, link]
      properties:
        address: {type: [string, "null"]}
        view: {enum: [trusted, isolated, outside]}
        link: {type: [string, "null"]}
    GlobalName:
      type: object
      required: [name, source, zone, nameservers, ds, provider, secondaries, delegated,
                 certificate, warnings]
      properties:
        name: {type: [string, "null"]}
        source: {enum: [command, option, null]}
        zone: {enum: [managed, configured, elsewhere, null]}
        nameservers: {$ref: "#/components/schemas/Strings"}
        ds: {$ref: "#/components/schemas/Strings"}
        provider: {type: [string, "null"]}
        secondaries: {$ref: "#/components/schemas/Strings"}
        delegated: {type: boolean}
        certificate: {oneOf: [{$ref: "#/components/schemas/Certificate"}, {type: "null"}]}
        warnings: {$ref: "#/components/schemas/Strings"}
    Certificate:
      type: object
      required: [name, expires]
      properties:
        name: {type: string}
        expires: {type: string, format: date-time}
