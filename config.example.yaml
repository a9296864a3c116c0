# Every key of the config. Only `upstreams` is needed. A key that is commented out shows its default,
# or an example where it has none. docs/configuration.md explains the file as a whole.
# Durations are seconds, or 30s, 5m, 24h, 7d. Sizes are bytes, or 500MB, 2GiB.
# ${NAME} and ${NAME:-default} come from the environment. Paths count from this file's folder.

version: 1                                # format of this file
title: City maps                          # default: the first upstream's
# description: Open maps of the city      # default: the first upstream's abstract
# public_url: https://maps.example.org/ogc  # for links; default: from each request's Host
# state_dir: ./state                      # snapshot, cache, usage counts; default: the user's cache folder
# admin_token: ${FACADE_ADMIN_TOKEN}      # for /migration, which is off without one

upstreams:
  - id: city                              # its name in logs and metrics
    url: https://gis.example.org/geoserver/ows  # probed for WMS, WMTS and WFS; or name each:
    # wms: https://gis.example.org/wms    # the WMS's own address
    # wmts: https://gis.example.org/wmts  # the WMTS's, or its WMTSCapabilities.xml
    # wfs: https://gis.example.org/wfs    # the WFS's
    # prefix: ""                          # before collection ids; after the first entry, "{id}."
    # include: ["*"]                      # layer names to publish
    # exclude: ["*_draft"]                # names to leave out, with the groups that hold them

    # auth:                               # one of Basic, a bearer token and OAuth2
    #   username: gis                     # for Basic
    #   password: ${GIS_PASSWORD}         # its password, or:
    #   password_file: /run/secrets/gis   # a file, which may change while the façade runs
    #   token: ${GIS_TOKEN}               # a bearer token, or:
    #   token_file: /run/secrets/token    # a file with one
    #   oauth2:                           # the client credentials grant
    #     token_url: https://login.example.org/token  # where tokens come from
    #     client_id: facade               # who we are there
    #     client_secret: ${CLIENT_SECRET} # our secret, or:
    #     client_secret_file: /run/secrets/client  # a file with it
    #     scope: maps.read                # scopes to ask for
    #     audience: gis                   # the API to ask for, where one must be named
    # params: {key: ${GIS_KEY}}           # added to every query
    # param_files: {apikey: /run/secrets/key}  # the same, from files
    # headers: {Referer: https://example.org}  # added to every request
    # header_files: {X-Key: /run/secrets/key}  # the same, from files

    # allowed_hosts: [tiles.example.org]  # other hosts that it may send us to; they get no login
    # login_hosts: [gis2.example.org]     # mirrors that get the login too
    # connect_to: 10.0.0.5:8080           # where it really is, once its name points at the façade
    # proxy: http://proxy.example.org:3128  # not with connect_to; default: from HTTPS_PROXY
    # ca_file: ca.pem                     # a private certificate authority
    # cert_file: client.pem               # our client certificate
    # key_file: client.key                # its key, unless cert_file holds that too
    # legacy_tls: false                   # also speak TLS 1.0 and 1.1

    # timeout: 20s                        # for one call, with its retries and whole body
    # retries: 2                          # after a broken connection, 429, 502, 503 or 504
    # breaker: 5                          # unanswered calls in a row before it is left alone; 0: never
    # max_connections: 32                 # calls at once from each worker
    # rate: 50                            # calls a second from each worker; default: no limit
    # refresh: 15m                        # how often Capabilities are read again; 0: never

    # mount: [/geoserver]                 # also answer at the old server's own paths
    # relay:                              # what a mount passes on besides the usual reads
    #   requests: [GetPrint]              # further operations
    #   params: [district]                # further parameters
    #   login_headers: [Cookie]           # further headers that hold a client's own login

    # repairs:                            # overrides for what `facade inspect` reports
    #   ignore_addresses: false           # ask at the configured path, whichever the Capabilities name
    #   wms:                              # for its WMS
    #     version: 1.1.1                  # ask in this version
    #     axis_order: standard            # or east-first, or only-4326
    #     crs: ["EPSG:25832"]             # ask only in these
    #     formats: {png: image/png8}      # its name for a format; "" turns one off
    #     info_formats: [text/plain]      # formats of its feature info
    #     max_width: 2048                 # wider maps are asked for in parts
    #     max_height: 2048                # higher ones too
    #     max_layers: 10                  # most layers in one GetMap
    #     ignore_extents: false           # give every layer the whole world
    #     scale_hint: diagonal            # what ScaleHint holds; or denominator, either, ignore
    #     first_style_is_default: true    # whether an empty STYLES draws the first style
    #     needs_style_name: false         # whether it refuses an empty STYLES
    #     inherits_styles: true           # whether a layer has its groups' styles
    #     dpi_params: {DPI: "{dpi}"}      # how it is told the display's resolution
    #     tiles_only: false               # whether it is a WMS-C that draws only its tiles
    #   wmts:                             # for its WMTS
    #     encoding: rest                  # or kvp, where both are offered
    #     limits: checked                 # which tiles a layer has; or stated, extent, none
    #     formats: [image/png8]           # tile formats to prefer
    #     style: default                  # to send for a layer that names none
    #     variables: {Region: north}      # for template variables that it does not explain
    #     keep_links: false               # show metadata links that name its host
    #     matrix_sets:                    # by its name for a set; "*" is for all the others
    #       national:
    #         ignore: false               # leave the set out
    #         as_stated: false            # repair nothing but what is set here
    #         crs: EPSG:3035              # its true CRS
    #         corner_order: xy            # axis order of TopLeftCorner; or yx
    #         corner: top-left            # which corner that really is; or bottom-left
    #         top_left: [2000000, 5500000]  # the true corner, easting first
    #         pixel_size: 0.28            # millimetres of the pixel that its scales assume
    #         metres_per_unit: 1          # metres that its scales assume in a unit of the CRS
    #         keep_id: false              # keep its own id, even if it equals a registered set
    #   wfs:                              # for its WFS
    #     format: auto                    # or gml, to never ask for GeoJSON
    #     method: auto                    # or get, post
    #     axis_order: auto                # of its answers; or xy, yx
    #     filter_axis_order: auto         # of the boxes that it reads; or xy, yx
    #     max_features: 1000              # most to ask for in one call

collections:                              # overrides, by discovered id
  topp:states:
    id: states                            # the id to publish it under
    title: US states                      # replaces the upstream's title
    # description: The fifty states       # its abstract
    # keywords: [boundaries]              # its keywords
    # attribution: US Census Bureau       # its credit line
    # bbox: [-125, 24, -66, 50]           # its extent: west, south, east, north
    # hidden: false                       # leave it out
    # coverage: false                     # its GeoTIFF holds measurements, not colours
    # raster: false                       # true: its WMS has no vector tiles of it; default: guessed
    # ttl: 1h                             # replaces cache.ttl
    # id_property: STATE_FIPS             # identifies a feature, where the WFS has no stable ids
    # time_property: admitted             # what `datetime` selects features by

# default_collections: [states]           # what /map draws, bottom to top; default: the first few
# tile_matrix_sets: [EuropeanETRS89_LAEAQuad]  # registered sets to offer besides the usual two
# feature_crs: ["EPSG:25832"]             # further CRSs to offer features in
# mappings: ./mappings                    # tables that add to the built-in ones

cache:                                    # what is kept of the upstreams' answers
  backend: disk                           # or redis, for several machines; or none
  # url: redis://cache:6379/0             # with `backend: redis`
  size: 10GB                              # of the disk cache
  # memory: 32MB                          # of each worker's hot tier
  ttl: 24h                                # how long an answer is fresh, at most
  # ignore_cache_control: false           # go by ttl alone: true, or a list of upstream ids
  # stale_while_revalidate: 1h            # serve an expired answer while it is renewed
  # stale_if_error: 7d                    # serve an expired answer when the upstream fails
  # metatile: 4                           # tiles along each side of one GetMap
  # metatile_buffer: 64                   # pixels around it, so that labels are not cut

# limits:                                 # what is refused as too large
#   max_width: 4096                       # of a map, in pixels
#   max_height: 4096                      # likewise
#   max_collections: 32                   # in one request
#   default_collections: 8                # drawn by /map when it names none
#   max_source_tiles: 1024                # upstream tiles for one layer of one map
#   max_source_pixels: 64000000           # of an upstream image
#   max_document: 100MB                   # of a Capabilities document
#   max_response: 200MB                   # of any other upstream answer
#   max_request_body: 1MB                 # of a client's POST
#   max_items: 10000                      # features in one page
#   max_tile_features: 50000              # features in one vector tile or zone
#   max_zones: 100000                     # zones in one page
#   max_zone_values: 2000000              # values in one answer of zone data
#   request_timeout: 30s                  # for one client request; default: 1.5 × the longest timeout

# access:                                 # who is let in, and who is believed
#   tokens:                               # a collection that a token names is hidden without it
#     - token: ${PARTNER_TOKEN}           # sent as Bearer, as a Basic password, or as access_token=
#       collections: ["*"]                # the ids that it opens
#   public: [states]                      # open to all although a token's wildcard covers them
#   trusted_proxies: [10.0.0.0/8]         # whose X-Forwarded-* headers count

# legacy:                                 # the end of the old protocols
#   deprecated: 2027-01-01                # announced in the Deprecation header
#   sunset: 2028-01-01                    # announced in the Sunset header
#   disable: [wms]                        # these answer 410: wms, wmts, wfs

# pages:                                  # the look of the HTML pages
#   title: City maps                      # in each page's header; default: `title`
#   logo: logo.svg                        # for the header and the browser's tab
#   colors:                               # of the light theme
#     accent: "#0b6b74"                   # links and buttons
#     background: "#f6f7f8"               # the page
#     surface: "#ffffff"                  # the header, cards and panels
#     text: "#1b2227"                     # text
#   dark_colors: {accent: "#6cc7cf"}      # the same keys, for the dark theme
#   stylesheet: extra.css                 # applied after the built-in one
#   templates: ./templates                # Jinja templates that replace those of the same name
#   basemap: states                       # drawn beneath other layers; default: the continents

# log:                                    # what is logged, and how
#   level: info                           # or debug, warning, error
#   format: text                          # or json
#   requests: false                       # log every request, and not only the failed ones
