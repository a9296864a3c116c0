"""A small legacy WMS and WMTS server to try the façade on."""
